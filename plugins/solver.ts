import type { Model } from '../models/model.ts';
import type { Arena, Vector } from '../numerics/arena.ts';
import { InputError } from '../numerics/failure.ts';
import type { RandomStream } from '../numerics/random.ts';
import { fromPlanar, shapeOf, toPlanar } from '../numerics/space.ts';
import { copy } from '../numerics/vector.ts';
import {
  type DrawDefinition,
  type Drawer,
  drawFamily,
  drawOptions,
  rowsOf,
} from '../solvers/draws/family.ts';
import { positionAsDraw, startingPoint } from '../solvers/langevin/chain.ts';
import { posteriorTarget } from '../solvers/langevin/target.ts';
import { chainFamily, chainOptions, type SolverDefinition } from '../solvers/solver.ts';
import type { ArrayMap, PluginPosterior, PluginSolver } from './contract.ts';
import { asUsers, definitionFor, valuesOf } from './part.ts';

type Step = (x: Vector, random: RandomStream, index: number) => void;

function posteriorOf(model: Model, arena: Arena): PluginPosterior {
  const { likelihood, prior, smoothing, size } = model;
  const space = model.operator.domain;
  const [input, output] = [arena.vector(size), arena.vector(size)];

  function taken(x: Float32Array): Vector {
    toPlanar(x, space, input);
    return input;
  }

  const mapping =
    (write: (x: Vector, out: Vector) => void): ArrayMap =>
    (x, out): void => {
      write(taken(x), output.fill(0));
      out.set(asUsers(output, space));
    };

  function refuse(need: string): never {
    throw new InputError(
      'solver.kind',
      `uses the prior's ${need}. Add that to the plug-in's needs.`,
    );
  }

  return {
    shape: shapeOf(space),
    start: fromPlanar(model.start, space).data,
    get lipschitz(): number {
      return posteriorTarget(model).lipschitz();
    },
    likelihoodGradient: mapping((x, out) => likelihood.gradient(x, out)),
    priorGradient: mapping((x, out) => prior.addGradient(x, smoothing(), out)),
    energy: (x) =>
      likelihood.energy(taken(x)) + (prior.energy?.(input, smoothing()) ?? refuse('density')),
    denoise(x, level, out): void {
      const denoiser = prior.denoiser ?? refuse('denoiser');
      mapping((from, to) => denoiser.denoise(from, denoiser.nearest(level), to))(x, out);
    },
  };
}

function methodOf(
  part: PluginSolver,
  options: object,
  model: Model,
  arena: Arena,
): { steps: number; step: Step } {
  const method = part.create(valuesOf(options), posteriorOf(model, arena));
  const space = model.operator.domain;
  const noise = arena.vector(model.size);
  return {
    steps: Math.max(1, Math.floor(method.steps ?? 1)),
    step(x, random, index): void {
      const values = asUsers(x, space);
      const normals = (): Vector => {
        random.normals(noise);
        return noise;
      };
      method.step(values, { normals, uniform: () => random.uniform() }, index);
      if (values !== x) {
        toPlanar(values, space, x);
      }
    },
  };
}

function chainFrom(part: PluginSolver, code: string): SolverDefinition {
  return {
    ...definitionFor(part, code, chainOptions({ burnIn: 1000, samples: 5000, thin: 1 })),
    family: chainFamily,
    guarantee: part.guarantee,
    needs: part.needs,
    operatorNeeds: ['vjp'],
    create(options, { model, arena }): ReturnType<SolverDefinition['create']> {
      const { step } = methodOf(part, options, model, arena);
      return {
        init: (random) => ({ position: startingPoint(model, random, arena) }),
        step: ({ position }, random, index) => step(position, random, index),
        draw: positionAsDraw,
        tuning: () => ({ settings: {}, warnings: [] }),
        remedy: `Check the steps that ${part.kind} takes.`,
      };
    },
  };
}

function drawerFrom(part: PluginSolver, code: string): DrawDefinition {
  return {
    ...definitionFor(part, code, drawOptions()),
    family: drawFamily,
    guarantee: part.guarantee,
    needs: part.needs,
    operatorNeeds: ['vjp'],
    create(options, { model, count, arena }): Drawer {
      const { steps, step } = methodOf(part, options, model, arena);
      const position = arena.vector(count * model.size);
      const rows = rowsOf(position, count);
      return {
        state: { position },
        steps,
        start(): void {
          for (const row of rows) {
            copy(row, model.start);
          }
        },
        step(random, index): void {
          for (const row of rows) {
            step(row, random, index);
          }
        },
        remedy: `Check the steps that ${part.kind} takes.`,
      };
    },
  };
}

export function solverFrom(part: PluginSolver, code: string): SolverDefinition | DrawDefinition {
  return part.family === 'chains' ? chainFrom(part, code) : drawerFrom(part, code);
}
