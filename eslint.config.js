import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

// A folder imports only from the layers before its own.
const layers = [
  ['base'],
  ['dsp'],
  ['stbc'],
  ['fec'],
  ['conditioning'],
  ['ofdm'],
  ['waveforms'],
  ['channel'],
  ['files'],
  ['recording'],
  ['radio'],
  ['link'],
  ['lab'],
  ['dashboard'],
  ['cli'],
];
const pureFolders = ['stbc', 'fec', 'conditioning', 'ofdm', 'waveforms', 'channel'];

function importRule(folder, layer) {
  const forbidden = layers
    .slice(layer)
    .flat()
    .filter((other) => other !== folder);
  const patterns = [
    { regex: `^(\\.\\./)+(${[...forbidden, 'index\\.js'].join('|')})(/|$)`, message: 'Imports run one way.' },
  ];
  if (pureFolders.includes(folder)) {
    patterns.push({
      regex: '^node:(?!zlib$|crypto$)',
      message: 'Signal processing has no I/O, clocks or threads.',
    });
  }
  return { files: [`src/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

export default typescript.config(
  { ignores: ['dist', '**/build'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      eqeqeq: 'error',
      'no-duplicate-imports': 'error',
    },
  },
  layers.flatMap((folders, layer) => folders.map((folder) => importRule(folder, layer))),
);
