import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { scratchFolder, trislot } from '../support/cli.js';

export const compare = async (args, options) => (await trislot(`compare ${args} --json`, options)).json();

// One code of each order: test/frame has the others' orders.
export const TWO_ORDERS = '--code siso,abbasi --snr 12:4:24 --payload 30 --frames 6000';

export function expectOrders({ codes }) {
  [1, 2].forEach((order, which) =>
    expect(Math.abs(codes[which].diversityOrder.value - order), codes[which].name).toBeLessThan(0.4),
  );
}

export function withSuite(text, encoding) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'suite.yaml'), text, encoding);
  return { cwd, run: (args = '') => trislot(`regress suite.yaml ${args}`.trim(), { cwd }) };
}
