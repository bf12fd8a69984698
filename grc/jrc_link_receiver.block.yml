id: jrc_link_receiver
label: Link Receiver
category: '[JRC]'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  hide: part
- id: framing
  label: Framing
  dtype: raw
  default: jrc.Framing()

inputs:
- label: rx
  domain: stream
  dtype: complex

outputs:
- domain: message
  id: payload
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ framing.preamble }
- ${ waveform.shortest_prefix >= 2 }
- ${ waveform.n_symbols >= 5 }

templates:
  imports: from gnuradio import jrc
  make: |-
    jrc.link_receiver(${waveform}, ${framing})
  callbacks:
  - jrc.change(self.${id}, 'waveform', ${waveform})
  - jrc.change(self.${id}, 'framing', ${framing})

documentation: |
  The far end of the link. It finds each frame and its carrier frequency offset, equalises and decodes it,
  and passes on the packets whose checksum holds.

  Input:
      rx: one antenna, at any level. It may start anywhere.

  Output:
      payload: a message of bytes (PDU) for each undamaged packet, in order, with "pdu_num" and "frame".
      status: a dictionary for each frame, with the keys frame, time_s, cfo_hz, snr_db, received, lost and symbols.

  Parameters:
      Framing: the same as the frame source's.

file_format: 1
