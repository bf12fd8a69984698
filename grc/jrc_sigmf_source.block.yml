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

outputs:
- label: tx
  domain: stream
  dtype: complex
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ array.n_rx }

asserts:
- ${ len(tx) > 0 and len(rx) > 0 }

templates:
  imports: from gnuradio import jrc
  make: |-
    jrc.sigmf_source(${tx}, ${rx}, ${waveform}, ${array}, repeat=${repeat})

documentation: |
  Plays the whole frames of two SigMF recordings, as fast as they are taken.

  Output:
      tx, rx: the transmitted signal and each antenna.

  Parameters:
      Waveform, Array: recordings that contradict them are refused.

file_format: 1
