#!/usr/bin/env node
import { pathToFileURL } from 'node:url';
import { bundlePath, packageVersion } from '../base/package.js';

// Scripts ask for the version often, and it needs none of the program.
if (process.argv.length === 3 && ['--version', '-V'].includes(process.argv[2])) console.log(packageVersion());
else await import(pathToFileURL(bundlePath('cli/program.js')).href);
