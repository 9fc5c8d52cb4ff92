#!/usr/bin/env node
import { pathToFileURL } from 'node:url';
import { bundlePath } from '../base/package.js';

await import(pathToFileURL(bundlePath('cli/program.js')).href);
