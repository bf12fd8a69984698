id: jrc_framing
label: JRC Framing
category: '[JRC]'
flags: [show_id, python]

parameters:
- id: modulation
  label: Modulation
  dtype: enum
  default: '''qpsk'''
  options: ['''qpsk''', '''16qam''', '''64qam''', '''256qam''']
  option_labels: [QPSK, 16-QAM, 64-QAM, 256-QAM]
- id: guard_carriers
  label: Guard Carriers per Edge
  dtype: int
  default: '0'
  hide: part
- id: dc_carriers
  label: DC Carriers
  dtype: int
  default: '0'
  hide: part
- id: preamble
  label: Preamble
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: pilot_spacing
  label: 'Pilot Spacing (0: none)'
  dtype: int
  default: '16'
- id: fec
  label: FEC
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

value: ${ jrc.Framing(modulation=eval(modulation), guard_carriers=guard_carriers, dc_carriers=dc_carriers, preamble=preamble, pilot_spacing=pilot_spacing, fec=fec) }

asserts:
- ${ guard_carriers >= 0 }
- ${ dc_carriers >= 0 }
- ${ pilot_spacing == 0 or pilot_spacing >= 2 }

templates:
  imports: from gnuradio import jrc
  var_make: |-
    self.${id} = ${id} = jrc.Framing(
        modulation=${modulation},
        guard_carriers=${guard_carriers},
        dc_carriers=${dc_carriers},
        preamble=${preamble},
        pilot_spacing=${pilot_spacing},
        fec=${fec})
  callbacks:
  - >-
    self.set_${id}(jrc.Framing(**{
    'modulation': ${modulation},
    'guard_carriers': ${guard_carriers},
    'dc_carriers': ${dc_carriers},
    'preamble': ${preamble},
    'pilot_spacing': ${pilot_spacing},
    'fec': ${fec}}))

documentation: |
  Says how frames carry packets, once for both the frame source and the link receiver. Enter its ID as their Framing.

  Parameters:
      Guard Carriers, DC Carriers: the numbers of empty subcarriers at each edge of the band, and around DC.
      Preamble: two known symbols start each frame. The link receiver needs them; the radar does not.
      Pilot Spacing: one used subcarrier in so many is a pilot.
      FEC: forward error correction, by a convolutional code that halves the data rate, and needs about 10 dB less SNR.

file_format: 1
