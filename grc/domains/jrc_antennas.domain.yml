# One wire that stands for the streams of all RX antennas. GRC's own bus ports come loose from a
# block that also has a message port, whenever the number of streams changes.
# The port's vlen counts the antennas, and the block's hidden stream port "rx" has the first one's number.
id: jrc_antennas
label: JRC Antennas
color: '#2a6fb0'

multiple_connections_per_input: false
multiple_connections_per_output: true

templates:
- type: [jrc_antennas, jrc_antennas]
  connect: >-
    <% first = lambda ports: next(int(port.key) for port in ports if port.domain == 'stream' and port.name == 'rx')
    %>${'; '.join(f'self.connect((self.{source.parent_block.name}, {first(source.parent_block.sources) + n}),
    (self.{sink.parent_block.name}, {first(sink.parent_block.sinks) + n}))' for n in range(source.vlen))}
