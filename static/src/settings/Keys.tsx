import { useState } from "preact/hooks";
import { post, remove } from "../lib/http";
import { useLoad } from "../lib/load";
import { useSession } from "../lib/session";
import {
  Banner,
  Checkbox,
  Dialog,
  Field,
  Form,
  FormDialog,
  LoadedTable,
  Opener,
  Panel,
  useFields,
  When,
} from "../ui";

interface Key {
  key_id: string;
  label: string;
  scopes: string[];
  created: string;
}

const SCOPES = {
  read: "Read: see the market and this account",
  trade: "Trade: place, amend and cancel orders",
  act: "Act: any other change, such as a withdrawal",
  credentials: "Credentials: manage the password and keys",
};
type Scope = keyof typeof SCOPES;

export function Keys() {
  const keys = useLoad<Key[]>("/keys");
  const create = (
    <Opener label="Create a key" small>
      {(close) => <NewKey onCreated={keys.reload} onClose={close} />}
    </Opener>
  );
  const revoke = ({ key_id, label }: Key) => (
    <div class="row">
      <Opener label="Revoke" small>
        {(close) => (
          <FormDialog
            title="Revoke this key?"
            submit="Revoke key"
            kind="danger"
            onSubmit={() => remove(`/keys/${key_id}`).then(keys.reload)}
            onClose={close}
          >
            <p class="prose">Any program that uses “{label}” is cut off at once.</p>
          </FormDialog>
        )}
      </Opener>
    </div>
  );
  return (
    <Panel title="API keys" actions={create} flush>
      <LoadedTable
        of={keys}
        label="API keys"
        columns={[
          { head: "Label", long: true, cell: (key) => key.label },
          { head: "May", cell: (key) => key.scopes.join(", ") },
          { head: "Created", cell: (key) => <When time={key.created} /> },
          { head: "", cell: revoke },
        ]}
        rowKey={(key) => key.key_id}
        empty="A key lets a program of yours use this account. You have none."
      />
    </Panel>
  );
}

function NewKey({ onCreated, onClose }: { onCreated: () => void; onClose: () => void }) {
  const trader = useSession()?.role === "trader";
  const [fields, bind] = useFields({
    label: "",
    read: true,
    trade: false,
    act: false,
    credentials: false,
  });
  const [secret, setSecret] = useState("");
  const offered = (Object.keys(SCOPES) as Scope[]).filter((scope) => trader || scope !== "trade");
  const scopes = offered.filter((scope) => fields[scope]);
  async function create() {
    setSecret((await post<{ key: string }>("/keys", { label: fields.label, scopes })).key);
    onCreated();
  }
  return (
    <Dialog title={secret ? "Your new key" : "Create a key"} onClose={onClose}>
      {secret ? (
        <Form key="shown" submit="I have saved it" onSubmit={onClose}>
          <code class="secret">{secret}</code>
          <Banner tone="warn">It is shown only now. Keep it as safe as your password.</Banner>
        </Form>
      ) : (
        <Form submit="Create key" disabled={!scopes.length} onSubmit={create} onCancel={onClose}>
          <Field
            label="Label"
            hint="What will use it."
            required
            maxLength={200}
            {...bind("label")}
          />
          {offered.map((scope) => (
            <Checkbox key={scope} label={SCOPES[scope]} {...bind(scope)} />
          ))}
        </Form>
      )}
    </Dialog>
  );
}
