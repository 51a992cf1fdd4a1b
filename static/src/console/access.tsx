/** Letting people in and shutting them out, which goes beside the journal and not through it. */

import { post } from "../lib/http";
import { Store, useStore } from "../lib/store";
import { dateTime } from "../lib/time";
import { Button, Dialog, Labelled, toast, toastError } from "../ui";
import { startTask, type Task } from "./actions";
import type { Schema } from "./schema";

interface SignInLink {
  account: string;
  link: string;
  expires: string;
}

const issued = new Store<SignInLink | null>(null);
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
    send: async (body) => issued.set(await post<SignInLink>("/accounts", body)),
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
    send: async (body) => issued.set(await post<SignInLink>(`${path}/link`, body)),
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

export function LinkDialog() {
  const shown = useStore(issued);
  if (!shown) return null;
  const copy = () =>
    navigator.clipboard.writeText(shown.link).then(() => toast("Copied."), toastError);
  const hint = `It works once, until ${dateTime(shown.expires)}, and is shown only now.`;
  return (
    <Dialog title={`Sign-in link for ${shown.account}`} onClose={() => issued.set(null)}>
      <Labelled label="Hand this to the account's owner" hint={hint}>
        {(wiring) => (
          <input
            {...wiring}
            readOnly
            value={shown.link}
            onFocus={(e) => e.currentTarget.select()}
          />
        )}
      </Labelled>
      {window.isSecureContext && (
        <Button kind="primary" onClick={copy}>
          Copy
        </Button>
      )}
    </Dialog>
  );
}
