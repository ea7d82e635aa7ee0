import type { Json } from '../numerics/plain-data.ts';
import type { Diagnostics } from '../posterior/diagnostics.ts';
import type { ParameterTrace } from '../solvers/estimation/trace.ts';
import type { Guarantee } from '../solvers/family.ts';
import type { Answers } from './questions.ts';
import type { Residuals } from './residuals.ts';

type Figures = { readonly [name: string]: Json | undefined };

/** What a finished job says of itself, apart from its maps. */
export type Findings = {
  readonly solver: {
    readonly kind: string;
    readonly guarantee: Guarantee;
    readonly [setting: string]: Json;
  };
  readonly draws: number;
  readonly parameters: Figures;
  /** How estimation got there. It is written to estimation.csv, and not to the summary. */
  readonly parameterTrace?: ParameterTrace;
  /** Chains give all of `Diagnostics`. Other families give figures of their own. */
  readonly diagnostics: Partial<Diagnostics> & Figures;
  /** How well the model fits the observation, where that was checked. */
  readonly residuals?: Residuals;
  /** To the questions under `output`. A single estimate has none. */
  readonly answers?: Answers;
  readonly logEvidence: number | null;
  /** The standard error of `logEvidence`, where there is one. */
  readonly logEvidenceError?: number | null;
  readonly warnings: readonly string[];
};
