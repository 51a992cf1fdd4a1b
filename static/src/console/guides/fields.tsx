/** The guided steps' fields, which are those of the actions that they stand for. */

import { useState } from "preact/hooks";
import { useStore } from "../../lib/store";
import { offers } from "../actions";
import { bodyOf, type Input, inputsOf, SchemaField, type Values } from "../schema";

/** `wanted` names fields by action. */
export function useActionFields(wanted: Record<string, string[]>, initial: Values) {
  const known = useStore(offers);
  const inputs: Input[] = Object.entries(wanted).flatMap(([action, names]) => {
    const all = inputsOf(known.get(action)?.schema ?? {}, action);
    return all.filter(({ name }) => names.includes(name));
  });
  const [typed, setTyped] = useState(initial);
  const values: Values = {
    ...Object.fromEntries(inputs.map(({ name, schema }) => [name, schema.default])),
    ...typed,
  };
  const set = (change: Values) => setTyped((old) => ({ ...old, ...change }));

  /** Nothing, where the venue has no use for the field. */
  function field(
    name: string,
    change: Partial<Input> & { onValue?: (value: string | boolean) => void } = {},
  ) {
    const input = inputs.find((each) => each.name === name);
    const { onValue = (value: string | boolean) => set({ [name]: value }), ...look } = change;
    return (
      input && (
        <SchemaField input={{ ...input, ...look }} lists value={values[name]} onValue={onValue} />
      )
    );
  }

  return { field, values, set, body: () => bodyOf(inputs, values) };
}
