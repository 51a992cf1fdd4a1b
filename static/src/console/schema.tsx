/** Form fields from the JSON Schema of an action, and its body from what was typed. */

import { typedNumber } from "../lib/decimal";
import { useSecurities } from "../market/counters";
import { Checkbox, type Choices, Field, Select, TextArea } from "../ui";
import { rules } from "./live";
import { choiceLabel, fieldHint, fieldLabel } from "./wording";

export interface Schema {
  type?: string;
  format?: string;
  enum?: string[];
  anyOf?: Schema[];
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
  default?: string | number | boolean;
  maxLength?: number;
}

export type Values = Record<string, string | number | boolean | null | undefined>;

export interface Input {
  name: string;
  schema: Schema;
  required: boolean;
  label: string;
  hint?: string;
}

const LONG_TEXT = 2000;

/** The choices that the profile gives a free-text field. With none, the venue has no use for it. */
function profileChoices(name: string): string[] | undefined {
  const { office, settlement, prices } = rules();
  if (name === "category") return Object.keys(office.investor_limits?.categories ?? {});
  if (name === "segment") return Object.keys(settlement.buying_in?.days ?? {});
  const unused =
    (!office.register && ["held", "seller_held", "buyer_holds"].includes(name)) ||
    (!office.large_holders && ["promoter", "held_at_hosting"].includes(name)) ||
    (!office.activation && name === "activated") ||
    (!prices.static_limits?.first_day && name === "new_issue");
  return unused ? [] : undefined;
}

/** The fields that the venue has a use for, with the reason last. */
export function inputsOf({ properties = {}, required = [] }: Schema, action?: string): Input[] {
  const seasoned = rules().office.seasoning_months > 0;
  return Object.entries(properties)
    .map(([name, field]) => {
      const schema = { ...field, ...field.anyOf?.find(({ type }) => type !== "null") };
      const needed = required.includes(name) || (name === "allotted" && seasoned);
      const choices = needed ? undefined : profileChoices(name);
      return {
        name,
        schema: choices ? { ...schema, enum: choices } : schema,
        required: needed,
        label: fieldLabel(name, action),
        hint: fieldHint(name, action),
      };
    })
    .filter(({ schema }) => schema.enum?.length !== 0)
    .sort((a, b) => Number(a.name === "reason") - Number(b.name === "reason"));
}

export function bodyOf(inputs: Input[], values: Values): Record<string, unknown> {
  const body: Record<string, unknown> = {};
  for (const { name, schema } of inputs) {
    const value = values[name];
    if (schema.type === "boolean") body[name] = Boolean(value);
    else if (String(value ?? "").trim()) body[name] = wireValue(schema, String(value).trim());
  }
  return body;
}

/** What cannot be converted is sent as it is, for the server to refuse in its own words. */
function wireValue(schema: Schema, text: string): unknown {
  if (schema.type === "array") {
    return text.split(/[\s,]+/).map((item) => wireValue(schema.items ?? {}, item));
  }
  if (schema.type === "object") {
    try {
      return JSON.parse(text);
    } catch {
      return text;
    }
  }
  if (schema.type === "integer") {
    return /^\d{1,15}$/.test(typedNumber(text)) ? Number(typedNumber(text)) : text;
  }
  if (schema.format === "percentage") return `${text.replace(/\s*%$/, "")}%`;
  return schema.format === "decimal" ? typedNumber(text) : text;
}

interface SchemaFieldProps {
  input: Input;
  /** Whether `counter` names a new one, rather than one that is listed. */
  lists: boolean;
  value: Values[string];
  onValue: (value: string | boolean) => void;
}

export function SchemaField({ input, lists, value, onValue }: SchemaFieldProps) {
  const { name, schema, required, hint } = input;
  const securities = useSecurities();
  if (schema.type === "boolean") {
    return <Checkbox label={input.label} value={Boolean(value)} onValue={onValue} />;
  }
  const optional = !required && !schema.default;
  const label = input.label + (optional ? " (optional)" : "");
  const control = { label, name, hint, required, value: String(value ?? ""), onValue };
  const choices: Choices<string> | undefined =
    name === "counter" && !lists
      ? securities.map(({ counter, name }) => [counter, `${counter}: ${name}`])
      : schema.enum?.map((choice) => [choice, choiceLabel(choice)]);
  if (choices) {
    const blank: Choices<string> = schema.default ? [] : [["", required ? "Choose…" : "Not given"]];
    return <Select {...control} choices={[...blank, ...choices]} />;
  }
  if (name === "reason") {
    return <TextArea {...control} rows={2} maxLength={schema.maxLength} />;
  }
  if ((schema.maxLength ?? 0) > LONG_TEXT) {
    return <TextArea {...control} maxLength={schema.maxLength} />;
  }
  const { currency, schedule } = rules();
  if (schema.format === "date") return <Field {...control} type="date" />;
  if (schema.format === "date-time") {
    const zone = schedule.timezone.replaceAll("_", " ");
    return <Field {...control} type="datetime-local" hint={`In ${zone} time.`} />;
  }
  if (schema.format === "decimal" || schema.format === "percentage") {
    const unit = schema.format === "decimal" ? currency : "%";
    return <Field {...control} inputMode="decimal" placeholder={unit} />;
  }
  if (schema.type === "integer") return <Field {...control} inputMode="numeric" />;
  if (schema.type === "array") return <Field {...control} hint="Separate them with commas." />;
  return <Field {...control} maxLength={schema.maxLength} />;
}
