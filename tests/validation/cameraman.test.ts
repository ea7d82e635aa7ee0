// Table 1 of Pereyra, Vargas-Mieles and Zygalakis (2023).
import { expect, test } from 'vitest';
import { simulate } from '../../index.ts';
import { solve } from '../support/jobs.ts';
import { sharedPath } from './pictures.ts';

const job = {
  truth: sharedPath('images/cameraman.png'),
  operator: { kind: 'blur', kernel: { kind: 'box', size: 5 }, boundary: 'periodic' },
  noise: { sigma: Math.sqrt(0.335) },
  prior: { kind: 'tv', weight: 'auto' },
};

test.each(['ls-skrock', 'skrock', 'uhmc'])(
  'SAPG and %s deblur the cameraman as in the paper',
  async (kind) => {
    const solver = { kind, chains: 2, burnIn: 30, samples: 200 };
    const { summary } = await solve({ ...job, observation: await simulate(job), solver });
    console.log(kind, summary.parameters, summary.metrics, summary.diagnostics.essMedian);
    expect(Math.abs(summary.parameters.weight - 0.044)).toBeLessThan(0.002);
    if (kind === 'ls-skrock') {
      expect(Math.abs(summary.parameters.coupling - 0.48)).toBeLessThan(0.03);
    }
    expect(summary.metrics.psnr).toBeGreaterThan(31.7);
  },
);
