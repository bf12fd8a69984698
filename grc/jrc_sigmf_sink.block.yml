id: jrc_sigmf_sink
label: SigMF Recorder
category: '[JRC]'
flags: [python]

parameters:
- id: folder
  label: Folder
  dtype: string
  default: recordings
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
- id: detector
  label: Detector
  dtype: raw
  default: None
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

asserts:
- ${ len(folder) > 0 }

templates:
  imports: from gnuradio import jrc
  make: |-
    jrc.sigmf_sink(${folder}, ${waveform}, ${array}, detector=${detector})
  callbacks:
  - jrc.change(self.${id}, 'folder', ${folder})
  - jrc.change(self.${id}, 'waveform', ${waveform})
  - jrc.change(self.${id}, 'array', ${array})
  - jrc.change(self.${id}, 'detector', ${detector})

documentation: |
  Records the streams as the SigMF recordings tx and rx, for replay or for jrc detect.

  Input:
      tx, rx: each transmitted stream and each antenna, aligned.

  Parameters:
      Folder: the recordings appear there when the flowgraph stops, with every whole frame. If it is stopped before its input ends, older recordings are kept as earlier.tx and earlier.rx.
      Detector: the radar's settings, which the recordings then state for jrc detect.
      RX Ports: One for all carries every antenna on one wire, which stays when their number changes. Choose it at both ends.

file_format: 1
