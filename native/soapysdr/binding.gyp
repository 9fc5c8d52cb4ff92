{
  'targets': [{
    'target_name': 'soapysdr',
    'sources': ['addon.cpp', 'guard.cpp', 'handles.cpp', 'methods.cpp'],
    'include_dirs': ['<!(node -p "path.dirname(require.resolve(\'node-addon-api\'))")'],
    # A worker can be ended while it is inside a driver call, and then nothing can be thrown to it.
    'defines': ['NAPI_VERSION=8', 'NAPI_CPP_EXCEPTIONS', 'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS'],
    'cflags!': ['-fno-exceptions', '-O3'],
    'cflags_cc!': ['-fno-exceptions', '-fno-rtti'],
    'cflags_cc': ['-std=c++17', '-O1', '-Wall', '-Wextra', '-fvisibility=hidden', '<!@(pkg-config --cflags SoapySDR 2>/dev/null || true)'],
    'libraries': ['<!@(pkg-config --libs SoapySDR 2>/dev/null || echo -lSoapySDR)'],
    # SoapySDR keeps a pointer to our log handler, so the addon must outlive the worker that loaded it.
    'conditions': [['OS=="linux"', {'ldflags': ['-Wl,-z,nodelete']}]],
    'xcode_settings': {
      'GCC_ENABLE_CPP_EXCEPTIONS': 'YES',
      'GCC_ENABLE_CPP_RTTI': 'YES',
      'CLANG_CXX_LANGUAGE_STANDARD': 'c++17',
      'OTHER_CPLUSPLUSFLAGS': ['<!@(pkg-config --cflags SoapySDR 2>/dev/null || true)'],
    },
  }],
}
