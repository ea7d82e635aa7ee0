// All that a NATS server holds, as JSON, and back again under the same sequence numbers.

export async function dumpStreams({ manager }) {
  const streams = [];
  for await (const { config, state } of manager.streams.list()) {
    const [messages, consumers] = [[], []];
    for (let seq = state.first_seq; seq <= state.last_seq; seq++) {
      const message = await manager.streams.getMessage(config.name, { seq });
      if (message) {
        const data = Buffer.from(message.data).toString('base64');
        messages.push({ seq, subject: message.subject, data });
      }
    }
    for await (const consumer of manager.consumers.list(config.name)) {
      consumers.push(consumer.config);
    }
    streams.push({ config, consumers, messages });
  }
  return streams;
}

export async function restoreStreams({ manager, client }, streams) {
  for (const { config, consumers, messages } of streams) {
    await manager.streams.add(config);
    for (const { seq, subject, data } of messages) {
      // A blob's head finds its chunks by number, so the gaps are made too.
      for (let at = 0; at < seq; ) {
        at = (await client.publish(subject, Buffer.from(data, 'base64'))).seq;
        if (at < seq) {
          await manager.streams.deleteMessage(config.name, at, false);
        }
      }
    }
    for (const consumer of consumers) {
      await manager.consumers.add(config.name, consumer);
    }
  }
}
