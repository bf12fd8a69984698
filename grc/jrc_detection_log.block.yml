id: jrc_detection_log
label: Detection Log
category: '[JRC]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: detections.csv

inputs:
- domain: message
  id: detections

asserts:
- ${ str(path).lower().endswith(('.csv', '.tsv', '.jsonl', '.mat')) }

templates:
  imports: from gnuradio import jrc
  make: |-
    jrc.detection_log(${path})
  callbacks:
  - jrc.change(self.${id}, 'path', ${path})

documentation: |
  Writes detections to a table.

  Input:
      detections: from JRC Radar, Refiner, Delay-Doppler CFAR or 2-D FFT Baseline.

  Parameters:
      File: a .csv or .tsv has a row for each detection, and a .jsonl a line for each frame; they are flushed after each frame. A .mat has a variable for each column, and is written when the flowgraph stops. If it is stopped before its input ends, an older file is kept as earlier.NAME.

file_format: 1
