// `npm run bench` runs every timing, and `npm run bench -- NAME` runs some sections or studies.
// Run nothing else meanwhile.

import { cpus } from 'node:os';
import { barrier } from './barrier.ts';
import { bipsda } from './bipsda.ts';
import { calibration } from './calibration.ts';
import { mainJob } from './cameraman.ts';
import { clusterBytes, clusterMemory, clusterNodes, clusterTasks } from './cluster.ts';
import { daviQuality, daviSpeed } from './davi.ts';
import { diffusionDraws, diffusionOverhead } from './diffusion.ts';
import { describeFigure, type Figure } from './figure.ts';
import { gradients } from './gradients.ts';
import { guidanceQuality } from './guidance.ts';
import { guidanceCost } from './guidance-cost.ts';
import { kernels } from './kernels.ts';
import { mixingSpeed, mixingTable } from './mixing.ts';
import { deblurringFigures, networks } from './networks.ts';
import { projector } from './projector.ts';
import { refining } from './refining.ts';
import { sampling } from './sampling.ts';
import { sizes } from './sizes.ts';
import { startUp } from './start-up.ts';
import { withheld } from './withheld.ts';

type Sections = Readonly<Record<string, () => AsyncIterable<Figure>>>;

const timings: Sections = {
  'main-job': mainJob,
  'mixing-speed': mixingSpeed,
  sampling,
  kernels,
  'start-up': startUp,
  gradients,
  'networks-speed': networks,
  'davi-speed': daviSpeed,
  'diffusion-overhead': diffusionOverhead,
  'diffusion-draws': diffusionDraws,
  'guidance-cost': guidanceCost,
  projector,
  sizes,
  barrier,
  'cluster-nodes': clusterNodes,
  'cluster-tasks': clusterTasks,
  'cluster-bytes': clusterBytes,
  'cluster-memory': clusterMemory,
};

/** These measure accuracy, and take many minutes each. */
const studies: Sections = {
  'mixing-table': mixingTable,
  'networks-deblurring': deblurringFigures,
  'davi-quality': daviQuality,
  'guidance-quality': guidanceQuality,
  withheld,
  bipsda,
  refining,
  calibration,
};

const sections: Sections = { ...timings, ...studies };

/** `cluster` stands for all of its parts. */
function expand(name: string): string[] {
  const parts = Object.keys(sections).filter((section) => section.startsWith(`${name}-`));
  return parts.length > 0 ? parts : [name];
}

const names =
  process.argv.length > 2 ? process.argv.slice(2).flatMap(expand) : Object.keys(timings);
console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}`);
for (const name of names) {
  if (!Object.hasOwn(sections, name)) {
    throw new Error(`There is no section ${name}. Use: ${Object.keys(sections).join(', ')}.`);
  }
  console.log(`\n${name}`);
  for await (const figure of sections[name]()) {
    console.log(describeFigure(figure));
  }
}
