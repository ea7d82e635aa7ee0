import { spawnSync } from 'node:child_process';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { stringify } from 'yaml';
import type { NetworkReport } from './examine-network.ts';
import { table } from './table.ts';

interface DoctorFlags {
  readonly model?: string;
  readonly device?: string;
  readonly set?: readonly string[];
  readonly json?: boolean;
}

interface Ability {
  readonly available: boolean;
  /** What was found, or what to do about its absence. */
  readonly detail: string;
}

type Abilities = Record<string, Ability>;

/** Each check imports what it needs, so that a part which cannot load is a finding. */
const CHECKS: Readonly<Record<string, (earlier: Abilities) => Promise<string>>> = {
  async simd(): Promise<string> {
    await import('../numerics/kernels.ts');
    return 'WebAssembly SIMD';
  },
  async onnxruntime(): Promise<string> {
    (await import('../models/networks/devices.ts')).requireDevice('cpu');
    return `${(await import('../models/networks/onnx/runtime.ts')).RUNTIME_VERSION}, on the CPU`;
  },
  async cuda({ onnxruntime }): Promise<string> {
    if (!onnxruntime.available) {
      throw new Error('It needs onnxruntime.');
    }
    (await import('../models/networks/devices.ts')).requireDevice('cuda:0');
    return 'cuda:0 runs a convolution';
  },
  async 'nats-server'(): Promise<string> {
    const { status, stdout } = spawnSync('nats-server', ['--version'], { timeout: 5000 });
    if (status !== 0) {
      throw new Error('It is not on the PATH. Only a cluster needs it, on one of its machines.');
    }
    return String(stdout).replace('nats-server:', '').trim();
  },
};

async function abilityOf(check: () => Promise<string>): Promise<Ability> {
  try {
    return { available: true, detail: await check() };
  } catch (error) {
    return { available: false, detail: (error as Error).message.replace(/^[\w-]+: /, '') };
  }
}

async function describeNode(isJson: boolean): Promise<string> {
  const threads = availableParallelism();
  const memoryBytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const abilities: Abilities = {};
  for (const [name, check] of Object.entries(CHECKS)) {
    abilities[name] = await abilityOf(() => check(abilities));
  }
  if (isJson) {
    const facts = { node: process.versions.node, threads, memoryBytes, ...abilities };
    return JSON.stringify(facts, null, 2);
  }
  return table([
    ['node', `${process.versions.node}, ${process.platform} ${process.arch}`],
    ['threads', `${threads} (${cpus()[0]?.model ?? 'unknown processor'})`],
    ['memory', `${(memoryBytes / 2 ** 30).toFixed(1)} GiB`],
    ...Object.entries(abilities).map(([name, { available, detail }]) => [
      name,
      `${available ? 'yes' : 'no'}: ${detail}`,
    ]),
  ]).join('\n');
}

function describeNetwork({ description, notes, noiseLevel, diagnostics }: NetworkReport): string {
  const { homogeneity, jacobianHomogeneity, asymmetry, spectralRadius } = diagnostics;
  const symmetry = asymmetry > 0.01 ? ': x − D(x) is no exact gradient' : '';
  const passivity = spectralRadius > 1.01 ? ': the prior is not log-concave' : '';
  return [
    stringify({ prior: description }, { collectionStyle: 'any' }),
    ...notes.map((note) => `${note}\n`),
    `The conditions of RED, at a noise level of ${noiseLevel.toPrecision(3)} of the range:`,
    ...table([
      ['homogeneity', `${homogeneity.toExponential(1)} (ideally 0)`],
      ['Jacobian homogeneity', `${jacobianHomogeneity.toExponential(1)} (ideally 0)`],
      ['asymmetry', `${asymmetry.toExponential(1)} (ideally 0)${symmetry}`],
      ['spectral radius', `${spectralRadius.toFixed(2)} (ideally at most 1)${passivity}`],
    ]),
  ].join('\n');
}

export async function doctorCommand({ model, device, set, json }: DoctorFlags): Promise<void> {
  const chosen = device && (await import('../models/networks/session.ts')).parseDevice(device);
  if (chosen) {
    (await import('../models/networks/devices.ts')).requireDevice(chosen);
  }
  if (model === undefined) {
    console.log(await describeNode(json ?? false));
    return;
  }
  const { examineNetwork } = await import('./examine-network.ts');
  const report = await examineNetwork(model, set ?? [], chosen || 'cpu');
  console.log(json ? JSON.stringify(report, null, 2) : describeNetwork(report));
}
