// Which of a coordinator's nodes get a task.
import type { Order } from '../peers.ts';
import type { AttachedNode, Lease } from './attached-node.ts';

/** The node that holds the task's checkpoint, or else the one with most room; slow ones last. */
export function nodeFor(
  { task, prefer, avoid, isBackup }: Order,
  nodes: Iterable<AttachedNode>,
): AttachedNode | undefined {
  let best: { node?: AttachedNode; score: number } = { score: 0 };
  for (const node of nodes) {
    let score = node.room(task.needs);
    if (score > 0 && avoid.includes(node.id)) {
      score = isBackup ? 0 : 0.5;
    } else if (score > 0 && node.id === prefer) {
      return node;
    }
    best = score > best.score ? { node, score } : best;
  }
  return best.node;
}

/** The free threads that could join this lease, each named by its node. Its own node's come first. */
export function threadsFor(
  { node, delivery }: Lease,
  nodes: Iterable<AttachedNode>,
): AttachedNode[] {
  const { task, avoid } = delivery.message;
  // A gang goes at its slowest member's pace, so it has one kind of device and no slow node.
  const isCpu = ({ declared }: AttachedNode): boolean => declared.device === 'cpu';
  const others = [...nodes].filter(
    (other) => other !== node && isCpu(other) === isCpu(node) && !avoid.includes(other.id),
  );
  return [node, ...others].flatMap((each) =>
    Array.from({ length: each.room(task.needs) }, () => each),
  );
}
