import type { Registration } from "../../runtime/calls/builtins.ts";
import { Fault } from "../../runtime/fault.ts";
import type { Notice } from "../../runtime/supervisor/host.ts";
import { notificationHead, notificationTail } from "../codecs/jsonrpc.ts";

export const MAX_SUBSCRIPTIONS_PER_CONNECTION = 256;
const MAX_SUBSCRIPTIONS = 16_384;

export interface Recipient {
  send(text: string): void;
}

/** Those who have made the same registration, as clients of one kind do, and get the same text. */
interface Audience {
  readonly registration: Registration;
  readonly head: string;
  readonly recipients: Set<Recipient>;
}

const topicOf = ({ callsign, event }: Registration | Notice) => `${callsign} ${event}`;
const keyOf = ({ callsign, registeredAs, clientId, index }: Registration) =>
  JSON.stringify([callsign, registeredAs, clientId, index]);
const isWanted = (notice: Notice, { index }: Registration) =>
  index === "" || index === notice.index;

function audienceFor(registration: Registration): Audience {
  const { clientId, registeredAs, index } = registration;
  const method = `${clientId && `${clientId}.`}${registeredAs}${index && `@${index}`}`;
  return { registration, head: notificationHead(method), recipients: new Set() };
}

/** Who gets which notification. It belongs to the server, so it outlives a service's restart. */
export class Subscriptions {
  readonly #byTopic = new Map<string, Map<string, Audience>>();
  readonly #byRecipient = new Map<Recipient, Map<string, Audience>>();
  #size = 0;

  get size(): number {
    return this.#size;
  }

  /** What it has `missed` is sent at once. */
  add(recipient: Recipient, registration: Registration, missed: readonly Notice[] = []): void {
    const [topic, key] = [topicOf(registration), keyOf(registration)];
    const own = this.#byRecipient.get(recipient) ?? new Map<string, Audience>();
    const refuse = (cause: string) => new Fault("ERROR_FAILED_REGISTERED", cause);
    if (own.has(key)) throw refuse("that id is registered for the event already");
    if (own.size >= MAX_SUBSCRIPTIONS_PER_CONNECTION) {
      throw refuse(`a connection is limited to ${MAX_SUBSCRIPTIONS_PER_CONNECTION} subscriptions`);
    }
    if (this.#size >= MAX_SUBSCRIPTIONS)
      throw refuse(`the device is limited to ${MAX_SUBSCRIPTIONS} subscriptions`);

    const audiences = this.#byTopic.get(topic) ?? new Map<string, Audience>();
    const audience = audiences.get(key) ?? audienceFor(registration);
    audience.recipients.add(recipient);
    this.#byRecipient.set(recipient, own.set(key, audience));
    this.#byTopic.set(topic, audiences.set(key, audience));
    this.#size++;
    for (const notice of missed) {
      if (isWanted(notice, registration))
        recipient.send(audience.head + notificationTail(notice.params));
    }
  }

  remove(recipient: Recipient, registration: Registration): void {
    const [topic, key] = [topicOf(registration), keyOf(registration)];
    const own = this.#byRecipient.get(recipient);
    const audience = own?.get(key);
    if (!own || !audience) {
      throw new Fault("ERROR_FAILED_UNREGISTERED", "that id is not registered for the event");
    }
    own.delete(key);
    audience.recipients.delete(recipient);
    const audiences = this.#byTopic.get(topic);
    if (audience.recipients.size === 0) audiences?.delete(key);
    if (audiences?.size === 0) this.#byTopic.delete(topic);
    this.#size--;
  }

  removeAll(recipient: Recipient): void {
    for (const { registration } of this.#of(recipient)) this.remove(recipient, registration);
    this.#byRecipient.delete(recipient);
  }

  count(recipient: Recipient, callsign: string): number {
    return this.#of(recipient).filter(({ registration }) => registration.callsign === callsign)
      .length;
  }

  deliver(notice: Notice): void {
    const audiences = this.#byTopic.get(topicOf(notice));
    if (!audiences) return;
    const tail = notificationTail(notice.params);
    for (const { registration, head, recipients } of audiences.values()) {
      if (!isWanted(notice, registration)) continue;
      // The very same string, so that it is framed once.
      const text = head + tail;
      for (const recipient of recipients) recipient.send(text);
    }
  }

  #of(recipient: Recipient): Audience[] {
    return [...(this.#byRecipient.get(recipient)?.values() ?? [])];
  }
}
