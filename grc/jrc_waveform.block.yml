id: jrc_waveform
label: JRC Waveform
category: '[JRC]'
flags: [show_id, python]

parameters:
- id: path
  label: YAML File
  dtype: file_open
  hide: ${ 'none' if path else 'part' }
- id: standard
  label: Standard
  dtype: enum
  default: none
  options: [none, nr, lte, 802.11a, 802.11n]
  option_labels: [None, 5G NR, LTE, 802.11a, 802.11n]
  hide: ${ 'all' if path else 'part' if standard == 'none' else 'none' }
- id: center_freq
  label: Carrier (Hz)
  dtype: real
  default: 60e9
  hide: ${ 'all' if path else 'none' }
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: 50e6
  hide: ${ 'all' if path or standard != 'none' else 'none' }
- id: fft_len
  label: FFT Length
  dtype: int
  default: '2048'
  hide: ${ 'all' if path or standard != 'none' else 'none' }
- id: cp_len
  label: Prefix (samples)
  dtype: raw
  default: '512'
  hide: ${ 'all' if path or standard != 'none' else 'none' }
- id: subcarrier_spacing
  label: Subcarrier Spacing (Hz)
  dtype: real
  default: 30e3
  hide: ${ 'all' if path or standard != 'nr' else 'none' }
- id: resource_blocks
  label: 'Resource Blocks (0: by bandwidth)'
  dtype: int
  default: '0'
  hide: ${ 'all' if path or standard != 'nr' else 'none' if resource_blocks else 'part' }
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: real
  default: 20e6
  hide: ${ 'all' if path or standard == 'none' or (standard == 'nr' and resource_blocks) else 'none' }
- id: prefix
  label: Prefix
  dtype: enum
  default: normal
  options: [normal, extended, short]
  option_labels: [Normal, Extended, Short]
  hide: ${ 'all' if path or standard == 'none' else 'part' }
- id: standard_rate
  label: 'Sample Rate (Hz, 0: the usual)'
  dtype: real
  default: '0'
  hide: ${ 'all' if path or standard == 'none' else 'part' }
- id: first_symbol
  label: First Symbol
  dtype: int
  default: '0'
  hide: ${ 'all' if path or standard not in ('nr', 'lte') else 'part' }
- id: n_symbols
  label: Symbols per Frame
  dtype: int
  default: '64'
  hide: ${ 'all' if path else 'none' }

value: >-
  ${ jrc.load_scenario(path).waveform if path else
  jrc.Waveform(center_freq=center_freq, samp_rate=samp_rate, fft_len=fft_len, cp_len=cp_len, n_symbols=n_symbols)
  if standard == 'none' else
  jrc.Numerology(standard=standard, center_freq=center_freq, n_symbols=n_symbols, prefix=prefix,
  samp_rate=standard_rate or None, first_symbol=first_symbol,
  subcarrier_spacing=subcarrier_spacing if standard == 'nr' else None,
  resource_blocks=resource_blocks if standard == 'nr' and resource_blocks else None,
  bandwidth=None if standard == 'nr' and resource_blocks else bandwidth).waveform }

asserts:
- ${ center_freq > 0 }
- ${ samp_rate > 0 }
- ${ fft_len >= 2 }
- ${ 0 <= min(cp_len) <= max(cp_len) <= fft_len if hasattr(cp_len, '__len__') else 0 <= cp_len <= fft_len }
- ${ n_symbols >= 1 }

templates:
  imports: from gnuradio import jrc
  var_make: |-
    % if path():
    self.${id} = ${id} = jrc.load_scenario(${path}).waveform
    % elif str(standard) != 'none':
    self.${id} = ${id} = jrc.Numerology(
        standard='${standard}',
        center_freq=${center_freq},
    % if str(standard) == 'nr':
        subcarrier_spacing=${subcarrier_spacing},
        resource_blocks=${resource_blocks} or None,
        bandwidth=None if ${resource_blocks} else ${bandwidth},
    % else:
        bandwidth=${bandwidth},
    % endif
        prefix='${prefix}',
        samp_rate=${standard_rate} or None,
        first_symbol=${first_symbol},
        n_symbols=${n_symbols}).waveform
    % else:
    self.${id} = ${id} = jrc.Waveform(
        center_freq=${center_freq},
        samp_rate=${samp_rate},
        fft_len=${fft_len},
        cp_len=${cp_len},
        n_symbols=${n_symbols})
    % endif
  callbacks:
  - >-
    self.set_${id}(getattr(jrc.load_scenario(${path}), 'waveform') if ${path} else jrc.Waveform(**{
    'center_freq': ${center_freq},
    'samp_rate': ${samp_rate},
    'fft_len': ${fft_len},
    'cp_len': ${cp_len},
    'n_symbols': ${n_symbols}}) if '${standard}' == 'none' else getattr(jrc.Numerology(**{
    'standard': '${standard}',
    'center_freq': ${center_freq},
    'subcarrier_spacing': ${subcarrier_spacing} if '${standard}' == 'nr' else None,
    'resource_blocks': ${resource_blocks} if '${standard}' == 'nr' and ${resource_blocks} else None,
    'bandwidth': None if '${standard}' == 'nr' and ${resource_blocks} else ${bandwidth},
    'prefix': '${prefix}',
    'samp_rate': ${standard_rate} or None,
    'first_symbol': ${first_symbol},
    'n_symbols': ${n_symbols}}), 'waveform'))

documentation: |
  The OFDM frame, set once for all blocks. Give this block the ID "waveform".

  Parameters:
      YAML File: takes the section "waveform" of a configuration file in place of the values. Give the full path.
      Carrier: the frequency on the air, after any converter.
      Prefix (samples): the cyclic prefix, which is also the longest delay that the radar searches by default. A list, such as [88] + 13 * [72], has one for each symbol and repeats.
      Standard: gives the sample rate, the FFT length and the prefixes. Set the frame source's Guard Carriers to leave the band's edges empty; for NR they are waveform.fft_len // 2 - 6 * the resource blocks.
      Symbols per Frame: for NR and LTE, whole half milliseconds, such as a multiple of 14 at 30 kHz.
      First Symbol: the symbol of a subframe with which a frame starts.

file_format: 1
