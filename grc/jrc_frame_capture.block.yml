id: jrc_frame_capture
label: Frame Capture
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
- id: live
  label: Live Input
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: pool_size
  label: Pool (frames)
  dtype: int
  default: '4'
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
- domain: message
  id: frames

asserts:
- ${ 1 <= pool_size <= 1024 }

templates:
  imports: from gnuradio import jrc
  make: jrc.frame_capture(${waveform}, ${array}, live=${live}, pool_size=${pool_size})
  callbacks:
  - jrc.change(self.${id}, 'waveform', ${waveform})
  - jrc.change(self.${id}, 'array', ${array})
  - jrc.change(self.${id}, 'live', ${live})
  - jrc.change(self.${id}, 'pool_size', ${pool_size})

documentation: |
  Cuts the streams into frames, which are the runs of symbols that the radar processes together.

  Input:
      tx, rx: each transmitted stream and each antenna, aligned. The first frame starts at sample 0.

  Output:
      frames: for the radar's blocks. Frames share a few buffers, so a block that stores these messages stalls the flowgraph.

  Parameters:
      Live Input: choose Yes behind a radio. If the radar cannot keep up, Yes drops whole frames and counts them, and No waits.
      RX Ports: One for all carries every antenna on one wire, which stays when their number changes. Choose it at both ends.

file_format: 1
