import { useState } from "preact/hooks";
import { CodeField, OwnPassword } from "../auth/fields";
import { post, refresh } from "../lib/http";
import { useSession } from "../lib/session";
import { Badge, Form, FormDialog, Opener, Panel, toast, useFields } from "../ui";

interface Enrolment {
  secret: string;
  uri: string;
  qr: string;
}

export function Authenticator() {
  const enrolled = useSession()?.totp;
  return (
    <Panel
      title="Two-step sign-in"
      actions={<Badge tone={enrolled ? "up" : "neutral"}>{enrolled ? "On" : "Off"}</Badge>}
    >
      <p class="muted">
        With an authenticator app on your phone, your password alone is not enough to sign in.
      </p>
      {enrolled ? (
        <div>
          <Opener label="Turn off">{(close) => <Removal onClose={close} />}</Opener>
        </div>
      ) : (
        <Enrol />
      )}
    </Panel>
  );
}

function Enrol() {
  const [{ password, code }, bind] = useFields({ password: "", code: "" });
  const [enrolment, setEnrolment] = useState<Enrolment>();
  const start = async () => setEnrolment(await post<Enrolment>("/totp", { password }));
  async function confirm() {
    await post("/totp/confirm", { code });
    await refresh();
    toast("Two-step sign-in is on.");
  }
  return enrolment ? (
    <Form
      key="confirm"
      submit="Turn on"
      onSubmit={confirm}
      onCancel={() => setEnrolment(undefined)}
    >
      <img class="qr" src={enrolment.qr} alt="QR code for your authenticator app" />
      <p>
        Scan this with the app, <a href={enrolment.uri}>open it on this device</a>, or type in{" "}
        <code>{enrolment.secret}</code>
      </p>
      <CodeField focused {...bind("code")} />
    </Form>
  ) : (
    <Form submit="Set up" onSubmit={start}>
      <OwnPassword label="Your password" {...bind("password")} />
    </Form>
  );
}

function Removal({ onClose }: { onClose: () => void }) {
  const [fields, bind] = useFields({ password: "", code: "" });
  async function remove() {
    await post("/totp/remove", fields);
    await refresh();
    toast("Two-step sign-in is off.");
  }
  return (
    <FormDialog
      title="Turn off two-step sign-in"
      submit="Turn off"
      kind="danger"
      onSubmit={remove}
      onClose={onClose}
    >
      <OwnPassword label="Your password" {...bind("password")} />
      <CodeField {...bind("code")} />
    </FormDialog>
  );
}
