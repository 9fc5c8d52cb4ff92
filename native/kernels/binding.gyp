# One addon per instruction set, from the same sources. Separate binaries keep the linker from
# merging an AVX copy of an inline function into code that must run anywhere.
{
  'target_defaults': {
    'sources': ['<!@(node -p "fs.readdirSync(\'.\').filter(f => f.endsWith(\'.cpp\')).join(\' \')")'],
    # A relative path, since make would split an absolute one at a space.
    'include_dirs': ['<!(node -p "require(\'node-addon-api\').include_dir")'],
    'defines': ['NAPI_VERSION=8', 'NAPI_CPP_EXCEPTIONS'],
    'cflags!': ['-fno-exceptions', '-fno-omit-frame-pointer'],
    'cflags_cc!': ['-fno-exceptions'],
    'cflags_cc': ['-std=c++17', '-O3', '-Wall', '-Wextra', '-fno-math-errno', '-fvisibility=hidden'],
    'xcode_settings': {
      'GCC_ENABLE_CPP_EXCEPTIONS': 'YES',
      'CLANG_CXX_LANGUAGE_STANDARD': 'c++17',
      'OTHER_CPLUSPLUSFLAGS': ['-O3', '-fno-math-errno', '-fvisibility=hidden'],
    },
  },
  'targets': [{'target_name': 'baseline'}],
  'conditions': [
    ['target_arch=="x64"', {
      'targets': [
        {
          'target_name': 'avx2',
          'cflags_cc': ['-mavx2', '-mfma'],
          'xcode_settings': {'OTHER_CPLUSPLUSFLAGS': ['-mavx2', '-mfma']},
        },
        {
          'target_name': 'avx512',
          'cflags_cc': ['-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl', '-mfma'],
          'xcode_settings': {
            'OTHER_CPLUSPLUSFLAGS': ['-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl', '-mfma'],
          },
        },
      ],
    }],
  ],
}
