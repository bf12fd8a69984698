id: jrc_sigmf_source
label: SigMF Replay
category: '[JRC]'
flags: [python]

parameters:
- id: tx
  label: TX Recording
  dtype: file_open
  default: recordings/tx.sigmf-meta
- id: rx
  label: RX Recording
  dtype: file_open
  default: recordings/rx.sigmf-meta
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
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: tx_format
  label: Raw TX Format
  dtype: string
  default: ''
  hide: part
- id: rx_format
  label: Raw RX Format
  dtype: string
  default: ''
  hide: part
- id: offset
  label: Offset
  dtype: int
  default: '0'
  hide: part
- id: repeat_tx
  label: TX Was Repeated
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: verify
  label: Verify Checksums
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: bundle
  label: RX Ports
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [One per antenna, One for all]
  hide: part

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
- ${ len(tx) > 0 and len(rx) > 0 }

templates:
  imports: from gnuradio import jrc
  make: |-
    jrc.sigmf_source(${tx}, ${rx}, ${waveform}, ${array}, repeat=${repeat},
        tx_format=${tx_format}, rx_format=${rx_format}, offset=${offset}, repeat_tx=${repeat_tx}, verify=${verify})
  callbacks:
  - jrc.change(self.${id}, 'tx', ${tx})
  - jrc.change(self.${id}, 'rx', ${rx})
  - jrc.change(self.${id}, 'waveform', ${waveform})
  - jrc.change(self.${id}, 'repeat', ${repeat})
  - jrc.change(self.${id}, 'tx_format', ${tx_format})
  - jrc.change(self.${id}, 'rx_format', ${rx_format})
  - jrc.change(self.${id}, 'offset', ${offset})
  - jrc.change(self.${id}, 'repeat_tx', ${repeat_tx})
  - jrc.change(self.${id}, 'verify', ${verify})

documentation: |
  Plays the whole frames of two recordings, as fast as they are taken: SigMF, raw, .npy or .mat.

  Output:
      tx, rx: each transmitted stream and each antenna.

  Parameters:
      TX Recording, RX Recording: all channels, or a pattern such as rx_*.dat with a file for each.
      Waveform, Array: recordings that cannot be of this radar are refused, and other differences get a warning.
      Repeat: play without end.
      Raw TX Format, Raw RX Format: fc32 or sc16, for files of bare samples; sc16:4 for four interleaved channels, or sc16:4:sequential.
      Offset: TX starts so many samples into RX.
      TX Was Repeated: the radio sent the TX file again and again. For a file of exactly one frame this is assumed.
      Verify Checksums: first compare the files with their SigMF checksums.
      RX Ports: One for all carries every antenna on one wire, which stays when their number changes. Choose it at both ends.

file_format: 1
