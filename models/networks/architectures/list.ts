import { linear } from './linear.ts';
import { resnet } from './resnet.ts';
import { unet } from './unet.ts';

export const architectures = [unet, resnet, linear] as const;
