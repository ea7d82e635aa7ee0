// From what is stated and what the graph shows to a description with nothing left open.
import { InputError } from '../../../numerics/failure.ts';
import type { Description } from './description.ts';
import { MODEL_FIELD, type Signature } from './signature.ts';

type Always =
  'layout' | 'channels' | 'range' | 'multiple' | 'noiseInput' | 'prediction' | 'schedule';

/** It has the keys of its own schedule, and no other's. */
export type Convention = Description & Required<Pick<Description, Always | 'timeScale'>>;

/** Plain denoisers are commonly trained up to about 50 of 255. */
const USUAL_REACH: number = 0.2;

function noiseInputOf(stated: Description, signature: Signature): Convention['noiseInput'] {
  const { noise, channels, isStepped } = signature;
  const isTimed = isStepped || (stated.schedule ?? 've') !== 've';
  let possible: Convention['noiseInput'][] = isTimed ? ['time', 'sigma'] : ['sigma', 'time'];
  if (!noise && channels === undefined) {
    possible = ['none', 'channel'];
  } else if (!noise) {
    possible = channels === 2 || channels === 4 ? ['channel'] : ['none'];
  }
  if (stated.noiseInput && !possible.includes(stated.noiseInput)) {
    throw new InputError(
      'prior.noiseInput',
      `is ${stated.noiseInput}, which the network's inputs rule out. Set it to ${possible[0]}.`,
    );
  }
  return stated.noiseInput ?? possible[0];
}

function channelsOf(stated: Description, shown: number | undefined): 1 | 3 {
  if (shown === undefined) {
    return stated.channels ?? 1;
  }
  if (shown !== 1 && shown !== 3) {
    throw new InputError(
      MODEL_FIELD,
      `takes ${shown} channels. Give a network for grey or colour pictures.`,
    );
  }
  if (stated.channels && stated.channels !== shown) {
    throw new InputError(
      'prior.channels',
      `is ${stated.channels}, and the network takes ${shown}. Set it to ${shown}.`,
    );
  }
  return shown;
}

function betaKeys(stated: Description): Description {
  const { betaSchedule = 'linear', timesteps = 1000 } = stated;
  // ADM keeps the total noise when the number of steps changes, and diffusers keeps the β.
  const stretch = stated.convention === 'adm' ? 1000 / timesteps : 1;
  const usual: [number, number] =
    betaSchedule === 'linear' ? [1e-4 * stretch, 0.02 * stretch] : [0.00085, 0.012];
  return {
    betaSchedule,
    timesteps,
    betaRange: betaSchedule === 'cosine' ? undefined : (stated.betaRange ?? usual),
  };
}

export function conventionOf(stated: Description, signature: Signature): Convention {
  const { range = [0, 1], multiple = 1, timeScale = 1, noiseLevel } = stated;
  const noiseInput = noiseInputOf(stated, signature);
  const usualSchedule = noiseInput === 'time' ? 'vp' : 've';
  const schedule = stated.schedule ?? (stated.prediction === 'velocity' ? 'flow' : usualSchedule);
  const prediction =
    stated.prediction ?? ({ ve: 'image', vp: 'noise', flow: 'velocity' } as const)[schedule];
  if (prediction === 'velocity' && schedule !== 'flow') {
    throw new InputError(
      'prior.prediction',
      `velocity belongs to a flow, and the schedule is ${schedule}. ` +
        'Set prior.schedule to flow, or prior.prediction to v.',
    );
  }
  if (noiseLevel && stated.noiseRange) {
    throw new InputError('prior.noiseLevel', 'is given beside prior.noiseRange. Give one of them.');
  }
  const isOpen = schedule === 've' && !noiseLevel && noiseInput !== 'none';
  const shownChannels = signature.channels && signature.channels - Number(noiseInput === 'channel');
  return {
    layout: signature.layout,
    channels: channelsOf(stated, shownChannels),
    range,
    multiple,
    noiseInput:
      noiseInput === 'sigma' && !stated.noiseInput && schedule !== 've' ? 'time' : noiseInput,
    noiseLevel,
    noiseRange:
      stated.noiseRange ?? (isOpen ? [0, USUAL_REACH * (range[1] - range[0])] : undefined),
    prediction,
    schedule,
    timeScale,
    ...(schedule === 'vp' && betaKeys(stated)),
    ...(schedule === 'flow' && { cleanAt: stated.cleanAt ?? 1 }),
  };
}
