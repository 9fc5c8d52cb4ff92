# A SoapySDR module, not a Node addon: any SoapySDR program can load it.
{
  'targets': [{
    'target_name': 'virtualRadio',
    # A condition is applied after node-gyp's own choice of .node.
    'target_conditions': [['1==1', {'product_extension': 'so'}]],
    'sources': ['air.cpp', 'breakdown.cpp', 'device.cpp', 'gain.cpp', 'models.cpp', 'receiver.cpp', 'settings.cpp',
                'stream.cpp', 'transmitter.cpp'],
    'cflags!': ['-fno-exceptions'],
    'cflags_cc!': ['-fno-exceptions', '-fno-rtti'],
    'cflags_cc': ['-std=c++17', '-Wall', '-Wextra', '-ffast-math', '-fno-finite-math-only', '-fvisibility=hidden'],
    # scripts/build-native.mjs finds it, and says where in CPPFLAGS and LDFLAGS.
    'libraries': ['-lSoapySDR'],
    'xcode_settings': {
      'GCC_ENABLE_CPP_EXCEPTIONS': 'YES',
      'GCC_ENABLE_CPP_RTTI': 'YES',
      'CLANG_CXX_LANGUAGE_STANDARD': 'c++17',
    },
  }],
}
