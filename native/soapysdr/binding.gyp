{
  'targets': [{
    'target_name': 'soapysdr',
    'sources': ['addon.cpp', 'guard.cpp', 'handles.cpp', 'methods.cpp'],
    # A relative path, since make would split an absolute one at a space.
    'include_dirs': ['<!(node -p "require(\'node-addon-api\').include_dir")'],
    # A worker can be ended while it is inside a driver call, and then nothing can be thrown to it.
    'defines': ['NAPI_VERSION=8', 'NAPI_CPP_EXCEPTIONS', 'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS'],
    'cflags!': ['-fno-exceptions', '-O3'],
    'cflags_cc!': ['-fno-exceptions', '-fno-rtti'],
    'cflags_cc': ['-std=c++17', '-O1', '-Wall', '-Wextra', '-fvisibility=hidden'],
    # scripts/build-native.mjs finds it, and says where in CPPFLAGS and LDFLAGS.
    'libraries': ['-lSoapySDR'],
    # SoapySDR keeps a pointer to our log handler, so the addon must outlive the worker that loaded it.
    # macOS has no such flag, and never unloads code that has thread-local variables.
    'conditions': [['OS=="linux"', {'ldflags': ['-Wl,-z,nodelete']}]],
    'xcode_settings': {
      'GCC_ENABLE_CPP_EXCEPTIONS': 'YES',
      'GCC_ENABLE_CPP_RTTI': 'YES',
      'CLANG_CXX_LANGUAGE_STANDARD': 'c++17',
    },
  }],
}
