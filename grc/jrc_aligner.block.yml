id: jrc_aligner
label: Frame Aligner
category: '[JRC]'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  hide: part
- id: array
  label: Array
  dtype: raw
  default: array
  hide: part
- id: calibration
  label: Calibration File
  dtype: file_open
- id: remeasure
  label: Remeasure
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: max_delay
  label: Max Delay (samples)
  dtype: int
  default: '1024'
  hide: part
- id: n_frames
  label: Frames (0 is endless)
  dtype: int
  default: '0'
  hide: part
- id: bundle
  label: RX Ports
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [One per antenna, One for all]
  hide: part

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ array.n_streams }
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ 1 if bundle == 'True' else array.n_rx }
  hide: ${ bundle == 'True' }
- id: antennas
  label: rx
  domain: jrc_antennas
  dtype: complex
  vlen: ${ array.n_rx }
  optional: ${ bundle != 'True' }
  hide: ${ bundle != 'True' }

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ array.n_streams }
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ 1 if bundle == 'True' else array.n_rx }
  hide: ${ bundle == 'True' }
- id: antennas
  label: rx
  domain: jrc_antennas
  dtype: complex
  vlen: ${ array.n_rx }
  optional: ${ bundle != 'True' }
  hide: ${ bundle != 'True' }

asserts:
- ${ max_delay >= 64 }
- ${ n_frames >= 0 }

templates:
  imports: from gnuradio import jrc
  make: |-
    jrc.aligner(
        ${waveform},
        ${array},
        calibration=${calibration},
        remeasure=${remeasure},
        max_delay=${max_delay},
        n_frames=${n_frames})
  callbacks:
  - jrc.change(self.${id}, 'waveform', ${waveform})
  - jrc.change(self.${id}, 'calibration', ${calibration})
  - jrc.change(self.${id}, 'remeasure', ${remeasure})
  - jrc.change(self.${id}, 'max_delay', ${max_delay})
  - jrc.change(self.${id}, 'n_frames', ${n_frames})

documentation: |
  Removes a radio's delay between TX and RX, and applies a calibration. Put it ahead of JRC Radar or Frame Capture,
  for recordings and for other radios. JRC USRP has one inside. docs/other-radios.md has an example.

  Input:
      tx, rx: paired by their tx_time and rx_time tags. Without tags they start together.

  Output:
      tx, rx: whole frames only. Frame Capture counts those that lost samples.

  Parameters:
      Calibration File: what jrc calibrate wrote.
      Remeasure: finds the delay and phases from the strongest static echo, and follows them through lost samples,
          frequency and clock offsets, and drift.
      Max Delay: how late that echo may be at the start.
      RX Ports: One for all carries every antenna on one wire, which stays when their number changes. Choose it at both ends.

file_format: 1
