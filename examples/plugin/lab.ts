// An operator, a prior and a solver of one's own. See job.yaml for the commands.
import type {
  Plugin,
  PluginDensity,
  PluginInstrument,
  PluginMethod,
  PluginOperator,
  PluginPrior,
  PluginSolver,
} from 'posteriori';

/** Each row is read later than the one above, and a moving scene has shifted further by then. */
const rollingShutter: PluginOperator = {
  kind: 'lab.rolling-shutter',
  options: { speed: { type: 'number', default: 0.25, description: 'pixels per row' } },
  create({ speed }, { shape: [rows, columns] }): PluginInstrument {
    /** Visits each pair of a measured pixel and a scene pixel, with its weight. */
    function eachTap(visit: (measured: number, scene: number, weight: number) => void): void {
      for (let row = 0; row < rows; row++) {
        const shift = Number(speed) * row;
        const whole = Math.floor(shift);
        const wrapped = (column: number): number => ((column % columns) + columns) % columns;
        for (let column = 0, at = row * columns; column < columns; column++, at++) {
          visit(at, row * columns + wrapped(column + whole), 1 - (shift - whole));
          visit(at, row * columns + wrapped(column + whole + 1), shift - whole);
        }
      }
    }
    return {
      forward: (x, out) =>
        eachTap((measured, scene, weight) => {
          out[measured] += weight * x[scene];
        }),
      adjoint: (y, out) =>
        eachTap((measured, scene, weight) => {
          out[scene] += weight * y[measured];
        }),
    };
  },
};

/** Neighbours differ by about `step`: g = Σ (difference / step)² / 2. */
const smooth: PluginPrior = {
  kind: 'lab.smooth',
  options: { step: { type: 'number' } },
  offers: ['gradient'],
  create({ step }, [, columns]): PluginDensity {
    const precision = Number(step) ** -2;
    return {
      variance: 1 / precision,
      lipschitz: 8 * precision,
      gradient(x, out): void {
        for (let at = 0; at < x.length; at++) {
          const right = (at + 1) % columns === 0 ? at : at + 1;
          for (const next of [right, at + columns < x.length ? at + columns : at]) {
            out[at] += precision * (x[at] - x[next]);
            out[next] -= precision * (x[at] - x[next]);
          }
        }
      },
    };
  },
};

/** The unadjusted Langevin algorithm. */
const langevin: PluginSolver = {
  kind: 'lab.langevin',
  options: { share: { type: 'number', default: 0.2, description: 'of the longest safe step' } },
  family: 'chains',
  guarantee: 'approximate',
  needs: ['gradient'],
  create({ share }, posterior): PluginMethod {
    const step = Number(share) / posterior.lipschitz;
    const [ofData, ofPrior] = [posterior.start.slice(), posterior.start.slice()];
    return {
      step(x, random): void {
        posterior.likelihoodGradient(x, ofData);
        posterior.priorGradient(x, ofPrior);
        const noise = random.normals();
        for (let at = 0; at < x.length; at++) {
          x[at] += Math.sqrt(2 * step) * noise[at] - step * (ofData[at] + ofPrior[at]);
        }
      },
    };
  },
};

export default {
  operators: [rollingShutter],
  priors: [smooth],
  solvers: [langevin],
} satisfies Plugin;
