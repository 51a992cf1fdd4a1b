/** Letting people in and shutting them out, which goes beside the journal and not through it. */

import { post } from "../lib/http";
import { Button } from "../ui";
import { startTask, type Task } from "./actions";
import { type SignInLink, showLinks } from "./SignInLinks";
import type { Schema } from "./schema";

const TEXT: Schema = { type: "string" };

function form(properties: Record<string, Schema>, ...required: string[]): Schema {
  return { properties: { ...properties, reason: TEXT }, required: [...required, "reason"] };
}

function TaskButton({ task }: { task: Task }) {
  return (
    <Button small onClick={() => startTask(task)}>
      {task.title}
    </Button>
  );
}

export function NewAccount() {
  const role = { enum: ["trader", "issuer", "analyst", "operator"], default: "trader" };
  const task: Task = {
    title: "Open account",
    summary: "Open an account, and get the link with which its owner sets a password.",
    schema: form({ account: TEXT, name: TEXT, role }, "account"),
    initial: { reason: "New account" },
    send: async (body) => showLinks([await post<SignInLink>("/accounts", body)]),
  };
  return <TaskButton task={task} />;
}

export function Access({ account }: { account: string }) {
  const path = `/accounts/${encodeURIComponent(account)}`;
  const link: Task = {
    title: "New sign-in link",
    summary: "For a new account or a lost password. The old password works until it is used.",
    about: [["Account", account]],
    schema: form({ remove_totp: { type: "boolean" } }),
    initial: { reason: "Asked for by its owner" },
    send: async (body) => showLinks([await post<SignInLink>(`${path}/link`, body)]),
  };
  const revoke: Task = {
    title: "Revoke access",
    summary: "End the account's password, keys, sessions and connections. Its orders stay.",
    about: [["Account", account]],
    danger: true,
    schema: form({}),
    send: (body) => post(`${path}/revoke`, body),
  };
  return (
    <>
      <TaskButton task={link} />
      <TaskButton task={revoke} />
    </>
  );
}
