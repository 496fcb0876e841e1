import { useState } from "preact/hooks";
import type {
  Descriptor,
  JsonSchema,
  MethodDescription,
  OpenRpcDocument,
} from "../../transports/codecs/openrpc.ts";
import { outcomeOf, useLoaded, type Outcome } from "../hooks.ts";
import type { DeviceClient } from "../use-device.ts";

const MAX_RESULT_CHARACTERS = 20_000;

export function CallForm({ client, callsign }: { client: DeviceClient; callsign: string }) {
  const api = useLoaded(() => client.request("rpc.discover") as Promise<OpenRpcDocument>, [client]);
  const [chosen, setChosen] = useState<string>();
  const methods =
    api?.value?.methods.filter(
      (each) => each.tags[0]?.name === callsign && each["x-kind"] !== "built-in",
    ) ?? [];
  const method = methods.find(({ name }) => name === chosen) ?? methods[0];
  if (!method) return <h2>{api ? (api.error ?? `${callsign} has no methods`) : "Loading"}</h2>;

  return (
    <>
      <form>
        <label>
          Method
          <select
            value={method.name}
            onChange={({ currentTarget }) => setChosen(currentTarget.value)}
          >
            {methods.map(({ name }) => (
              <option key={name}>{name}</option>
            ))}
          </select>
        </label>
        <p class="muted">{method.summary}</p>
      </form>
      <MethodForm key={method.name} client={client} method={method} />
    </>
  );
}

function MethodForm({ client, method }: { client: DeviceClient; method: MethodDescription }) {
  const [outcome, setOutcome] = useState<Outcome<unknown>>();
  const isProperty = method["x-kind"] === "property";

  const call = async (fields: FormData, isRead: boolean) => {
    const textOf = (name: string) => (fields.get(name) as string | null) ?? "";
    // Only a property can be given an empty value on purpose.
    const given = method.params.filter(({ name }) => isProperty || textOf(name) !== "");
    const params = () =>
      Object.fromEntries(given.map((param) => [param.name, valueOf(param, textOf(param.name))]));
    return client.request(
      method.name + (textOf("@") && `@${textOf("@")}`),
      isRead ? undefined : params(),
    );
  };
  const onSubmit = (event: SubmitEvent) => {
    event.preventDefault();
    const isRead = event.submitter?.textContent === "Read";
    void outcomeOf(call(new FormData(event.currentTarget as HTMLFormElement), isRead)).then(
      setOutcome,
    );
  };

  return (
    <form onSubmit={onSubmit}>
      {method["x-index"] && (
        <label>
          @{method["x-index"]}
          <input name="@" />
        </label>
      )}
      {isProperty && <button class="primary">Read</button>}
      {method.params.map((param) => (
        <label key={param.name}>
          {param.name}
          <Field {...param} />
        </label>
      ))}
      {isProperty ? (
        method.params.length > 0 && <button>Write</button>
      ) : (
        <button class="primary">Call</button>
      )}
      {outcome && (
        <output>
          <pre class={outcome.error ? "bad" : ""}>
            {outcome.error ??
              JSON.stringify(outcome.value, null, 2).slice(0, MAX_RESULT_CHARACTERS)}
          </pre>
        </output>
      )}
    </form>
  );
}

/** Where a value may also be quoted, its own type comes first. */
const plainForm = (schema: JsonSchema) => schema.anyOf?.[0] ?? schema;

function Field({ name, required, schema }: Descriptor) {
  const plain = plainForm(schema);
  const options = plain.type === "boolean" ? [true, false] : (plain.enum ?? plain.examples);
  if (options) {
    return (
      <select name={name}>
        {[...(required ? [] : [""]), ...options].map((option) => (
          <option>{String(option)}</option>
        ))}
      </select>
    );
  }
  if (plain.type !== "object" && plain.type !== "array")
    return <input name={name} required={required} placeholder={plain.type} />;
  const example = JSON.stringify(blankOf(plain));
  return <textarea name={name} rows={4} required={required} placeholder={example} />;
}

function blankOf(schema: JsonSchema): unknown {
  const { type = "", items, properties = {} } = plainForm(schema);
  if (type === "array") return items ? [blankOf(items)] : [];
  if (type === "object")
    return Object.fromEntries(
      Object.entries(properties).map(([key, each]) => [key, blankOf(each)]),
    );
  return { string: "", boolean: false }[type] ?? 0;
}

function valueOf({ name, schema }: Descriptor, text: string): unknown {
  if (plainForm(schema).type === "string") return text;
  try {
    return JSON.parse(text);
  } catch {
    throw new Error(`${name} is not valid JSON`);
  }
}
