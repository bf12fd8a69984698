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
- ${ str(path).lower().endswith(('.csv', '.jsonl')) }

templates:
  imports: from gnuradio import jrc
  make: |-
    jrc.detection_log(${path})

documentation: |
  Writes detections to a file, flushed after each frame.

  Input:
      detections: from a radar, a refiner or a CFAR.

  Parameters:
      File: replaced at the start. A .csv has a row for each detection; a .jsonl has a line for each frame.

file_format: 1
