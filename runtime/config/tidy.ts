// Two liberties that Thunder's parser takes, so that files written for it depend on them.
import type { AST } from "effect/SchemaAST";
import { isRecord, type Path } from "./decode.ts";
import { itemSchemaOf, schemaAt, takes } from "./shapes.ts";

/** A key that is null counts as left out, unless its schema has a use for null. */
export function withoutNulls<Value>(ast: AST, value: Value): Value {
  return rewrite(ast, value, [], (schema, leaf, path) => {
    const isKey = typeof path.at(-1) === "string";
    return leaf === null && isKey && !takes(schema, "Null", "Unknown", "Any", "Suspend")
      ? undefined
      : leaf;
  }) as Value;
}

/** A number where only text will do becomes text: as it was spelt, so that 1.10 stays 1.10. */
export function withNumbersAsText<Value>(
  ast: AST,
  value: Value,
  spellingAt: (path: Path) => string | undefined,
): Value {
  return rewrite(ast, value, [], (schema, leaf, path) => {
    const wantsText = takes(schema, "String") && !takes(schema, "Number", "Literal");
    return typeof leaf === "number" && wantsText ? (spellingAt(path) ?? String(leaf)) : leaf;
  }) as Value;
}

/** Maps the leaves that the schema knows of. A key goes when `change` gives nothing for it. */
function rewrite(
  ast: AST | undefined,
  value: unknown,
  path: Path,
  change: (schema: AST, leaf: unknown, path: Path) => unknown,
): unknown {
  if (!ast) return value;
  if (Array.isArray(value))
    return value.map((item, index) => rewrite(itemSchemaOf(ast), item, [...path, index], change));
  if (!isRecord(value) || !takes(ast, "Objects")) return change(ast, value, path);
  return Object.fromEntries(
    Object.entries(value)
      .map(([key, child]) => [key, rewrite(schemaAt(ast, key), child, [...path, key], change)])
      .filter(([, child]) => child !== undefined),
  );
}
