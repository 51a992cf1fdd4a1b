/** Buttons for the venue's actions, and the one dialog in which each is filled in. */

import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { words } from "../lib/format";
import { act, refresh } from "../lib/http";
import { Store, useStore } from "../lib/store";
import { Button, type ButtonKind, type Fact, Facts, FormDialog, toast } from "../ui";
import { changed } from "./live";
import { bodyOf, inputsOf, type Schema, SchemaField, type Values } from "./schema";
import { fieldLabel, summaryOf, USUAL_REASONS } from "./wording";

export interface Offer {
  action: string;
  subject: string;
  summary: string;
  schema: Schema;
}

/** What this venue lets an operator do. */
export const offers = new Store(new Map<string, Offer>());

export interface Task {
  action?: string;
  title: string;
  /** On the button that sends it, if not the title. */
  submit?: string;
  summary: string;
  schema: Schema;
  send: (body: Record<string, unknown>) => Promise<unknown>;
  /** Fields that the row settles, and that are not asked for. */
  given?: Values;
  initial?: Values;
  /** What the action concerns. Without it, the given fields are shown. */
  about?: Fact[];
  danger?: boolean;
  lists?: boolean;
}

// It lives outside the rows, which may be redrawn or vanish while someone is typing.
const openTask = new Store<Task | null>(null);

export function startTask(task: Task): void {
  openTask.set(task);
}

const LISTING = ["list_counter", "host_counter"];

export interface ActProps extends Pick<Task, "given" | "initial" | "about" | "submit"> {
  action: string;
  /** On the button. The dialog has `title`, or else the action's name. */
  label?: string;
  title?: string;
  kind?: ButtonKind;
  small?: boolean;
  /** Optional fields that this form insists on. */
  required?: string[];
}

/** Nothing, where the venue does not have the action. */
export function Act({
  action,
  label,
  title,
  kind,
  small = true,
  required = [],
  ...fields
}: ActProps) {
  const offer = useStore(offers).get(action);
  if (!offer) return null;
  const task: Task = {
    ...fields,
    initial: { reason: USUAL_REASONS[action], ...fields.initial },
    title: title ?? words(action),
    action,
    summary: summaryOf(offer),
    schema: { ...offer.schema, required: [...(offer.schema.required ?? []), ...required] },
    danger: kind === "danger",
    lists: LISTING.includes(action),
    send: (body) => act(action, body),
  };
  return (
    <Button small={small} kind={kind === "danger" ? "plain" : kind} onClick={() => startTask(task)}>
      {label ?? task.title}
    </Button>
  );
}

export function Buttons({ children }: { children: ComponentChildren }) {
  return <div class="row">{children}</div>;
}

export function TaskDialog() {
  const task = useStore(openTask);
  return task && <TaskForm task={task} />;
}

function TaskForm({ task }: { task: Task }) {
  const { title, given = {}, lists = false } = task;
  const inputs = inputsOf(task.schema, task.action).filter(({ name }) => !(name in given));
  const [values, setValues] = useState<Values>(() => ({
    ...Object.fromEntries(inputs.map(({ name, schema }) => [name, schema.default])),
    ...task.initial,
  }));
  const settled = Object.entries(given).filter(([, value]) => typeof value !== "boolean");
  const about = task.about ?? settled.map(([name, value]): Fact => [fieldLabel(name), value]);

  async function submit() {
    await task.send({ ...bodyOf(inputs, values), ...given });
    toast(`${title}: done.`);
    changed();
    refresh().catch(() => {}); // The action may have changed the fees, the calendar or the time.
  }

  return (
    <FormDialog
      title={title}
      submit={task.submit ?? title}
      kind={task.danger ? "danger" : "primary"}
      wide={inputs.length > 6}
      onSubmit={submit}
      onClose={() => openTask.set(null)}
    >
      <p class="muted">{task.summary}</p>
      {about.length > 0 && <Facts items={about} look="facts console-about" />}
      <div class="console-fields">
        {inputs.map((input) => (
          <SchemaField
            key={input.name}
            input={input}
            lists={lists}
            value={values[input.name]}
            onValue={(value) => setValues((old) => ({ ...old, [input.name]: value }))}
          />
        ))}
      </div>
    </FormDialog>
  );
}
