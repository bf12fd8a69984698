id: jrc_frame_source
label: OFDM Frame Source
category: '[JRC]'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  hide: part
- id: takes_payload
  label: Payload
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Random data, Packets]
  hide: part
- id: framing
  label: Framing
  dtype: raw
  default: jrc.Framing()
  hide: ${ 'none' if takes_payload == 'True' else 'all' }
- id: modulation
  label: Modulation
  dtype: enum
  default: '''qpsk'''
  options: ['''qpsk''', '''16qam''', '''64qam''', '''256qam''']
  option_labels: [QPSK, 16-QAM, 64-QAM, 256-QAM]
  hide: ${ 'all' if takes_payload == 'True' else 'none' }
- id: guard_carriers
  label: Guard Carriers per Edge
  dtype: int
  default: '0'
  hide: ${ 'all' if takes_payload == 'True' else 'part' }
- id: dc_carriers
  label: DC Carriers
  dtype: int
  default: '0'
  hide: ${ 'all' if takes_payload == 'True' else 'part' }
- id: pattern
  label: Pattern
  dtype: raw
  default: None
  hide: ${ 'all' if takes_payload == 'True' else 'part' if pattern is None else 'none' }
- id: n_streams
  label: TX Streams
  dtype: int
  default: '1'
  hide: ${ 'part' if n_streams == 1 else 'none' }
- id: multiplexing
  label: Multiplexing
  dtype: enum
  default: '''independent'''
  options: ['''independent''', '''interleaved''', '''alternate''']
  option_labels: [Independent data, Interleaved subcarriers, Alternate symbols]
  hide: ${ 'all' if n_streams == 1 else 'none' }
- id: n_frames
  label: 'Frames (0: endless)'
  dtype: int
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- domain: message
  id: payload
  optional: true
  hide: ${ takes_payload != 'True' }

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ n_streams }
- label: pilots
  domain: stream
  dtype: complex
  multiplicity: ${ 1 if pattern is None or not pattern.pilot_symbols else n_streams }
  optional: true
  hide: ${ pattern is None or not pattern.pilot_symbols }
- domain: message
  id: request
  optional: true
  hide: ${ takes_payload != 'True' }

asserts:
- ${ guard_carriers >= 0 }
- ${ dc_carriers >= 0 }
- ${ 2 * guard_carriers + dc_carriers < waveform.fft_len }
- ${ n_frames >= 0 }
- ${ n_streams >= 1 }
- ${ n_streams == 1 or takes_payload == 'False' }
- ${ isinstance(framing, jrc.Framing) }
- ${ pattern is None or isinstance(pattern, jrc.Pattern) }

templates:
  imports: from gnuradio import jrc
  make: |-
    jrc.frame_source(
        ${waveform},
    % if str(takes_payload) == 'True':
        framing=${framing},
    % else:
        modulation=${modulation},
        guard_carriers=${guard_carriers},
        dc_carriers=${dc_carriers},
        pattern=${pattern},
        n_streams=${n_streams},
        multiplexing=${multiplexing},
    % endif
        n_frames=${n_frames},
        seed=${seed})
  callbacks:
  - jrc.change(self.${id}, 'waveform', ${waveform})
  - jrc.change(self.${id}, 'framing', ${framing})
  - jrc.change(self.${id}, 'guard_carriers', ${guard_carriers})
  - jrc.change(self.${id}, 'dc_carriers', ${dc_carriers})
  - jrc.change(self.${id}, 'pattern', ${pattern})
  - jrc.change(self.${id}, 'n_streams', ${n_streams})
  - jrc.change(self.${id}, 'n_frames', ${n_frames})
  - jrc.change(self.${id}, 'seed', ${seed})

documentation: |
  Makes OFDM frames of random data. With a framing they carry packets, and random data fills the rest.

  Input:
      payload: messages of bytes (PDUs), of any length up to 16 MiB.

  Output:
      tx: one port for each stream. Data symbols have unit mean power. The tag "frame_start" holds each frame's number.
      pilots: the same with only the pilots, as the reference of a radar that does not know the data.
      request: each message asks for one PDU. If this is connected, the source waits for the answers and leaves no room idle.

  Parameters:
      Payload: Packets shows the ports and the framing.
      Framing: jrc.Framing(...), or the ID of a JRC Framing block.
      Pattern: silent symbols and pilots, such as jrc.Pattern(tdd=[52, 18], pilot_symbols=[2, 11], comb=2).
      TX Streams: enter array.n_streams for an array with TX Positions. Packets need a single stream.
      Multiplexing: each stream fills the frame with data of its own, or the streams take the subcarriers or the symbols in turn.
      Frames: with 0, the stream ends after the last packet if the payload's sender ends.
      Guard Carriers, DC Carriers: the numbers of empty subcarriers at each edge of the band, and around DC.

file_format: 1
