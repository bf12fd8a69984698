id: jrc_file_packets
label: File Packets
category: '[JRC]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
  default: payload.bin
- id: packet_len
  label: Packet Length (bytes)
  dtype: int
  default: '1500'
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- domain: message
  id: request

outputs:
- domain: message
  id: payload

asserts:
- ${ len(path) > 0 }
- ${ 1 <= packet_len <= 2**24 }

templates:
  imports: from gnuradio import jrc
  make: |-
    jrc.file_packets(${path}, packet_len=${packet_len}, repeat=${repeat})
  callbacks:
  - jrc.change(self.${id}, 'path', ${path})
  - jrc.change(self.${id}, 'packet_len', ${packet_len})
  - jrc.change(self.${id}, 'repeat', ${repeat})

documentation: |
  Reads a file as fast as a frame source can send it, and ends after the last packet.

  Input:
      request: from the frame source. Each message is answered with one packet.

  Output:
      payload: a message of bytes (PDU) for each packet. The last may be shorter, and an empty file gives one empty packet.

  Parameters:
      Repeat: start again at the end of the file, for ever.

file_format: 1
