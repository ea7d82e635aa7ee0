import { expect, onTestFinished, test, vi } from 'vitest';
import { consumerOf, WorkQueue } from '../../coordinator/jetstream/queue.ts';
import { describeCluster, startCluster } from '../support/cluster.ts';

describeCluster('the work queue', () => {
  test('sweeps away what is old and unwanted, and nothing of another release', async () => {
    const cluster = await startCluster({ coordinators: 0, workers: 0 });
    const { nats } = await cluster.openStore();
    const queue = new WorkQueue(nats, 3000);
    await queue.ensure();
    await nats.client.publish('posteriori.tasks.99_0_0.lane', 'unreadable');
    await Promise.all([1, 2].map((task) => queue.push('lane', { task })));
    const held = async () => (await nats.manager.streams.info('posteriori-tasks')).state.messages;
    await queue.sweep(() => false, Date.now() - 60_000);
    expect(await held()).toBe(3);
    await queue.sweep(({ task }) => task === 2, Infinity);
    const taken = [];
    await queue.pull('lane', 1, ({ message }) => taken.push(message));
    expect([taken, await held()]).toEqual([[{ task: 2 }], 2]);
  });

  test('replaces a consumer that has failed for longer than an election, and loses no task', async () => {
    const cluster = await startCluster({ coordinators: 0, workers: 0 });
    const { nats } = await cluster.openStore();
    const queue = new WorkQueue(nats, 3000);
    await queue.ensure();
    await queue.push('lane', { task: 1 });
    // A push consumer can never be pulled, like one that has lost its quorum.
    await nats.manager.consumers.add('posteriori-tasks', {
      durable_name: consumerOf('lane'),
      deliver_subject: 'nowhere',
      ack_policy: 'explicit',
    });
    const taken = [];
    const pull = () => queue.pull('lane', 1, ({ message }) => taken.push(message));
    await expect(pull()).rejects.toThrow();
    await expect(pull()).rejects.toThrow();

    const now = performance.now.bind(performance);
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 60_000);
    onTestFinished(() => clock.mockRestore());
    await expect(pull()).rejects.toThrow();
    await pull();
    expect(taken).toEqual([{ task: 1 }]);
  });
});
