/** The services that the functions use beside S3. Each call is judged by the template's policies. */
import { callerOf, JsonService, listen, ServiceError } from "../json-service.ts";
import { logsServer } from "../logs-server.ts";

export class SecretsServer extends JsonService {
  /** By name. */
  values = {};

  async GetSecretValue({ SecretId }, request) {
    const arn = `arn:aws:secretsmanager:us-east-1:111122223333:secret:${SecretId}-Ab12Cd`;
    await this.check(request, "secretsmanager:GetSecretValue", arn);
    if (!(SecretId in this.values)) throw new ServiceError("ResourceNotFoundException", "no such secret");
    return { SecretString: this.values[SecretId] };
  }
}

/** SNS, with Publish alone. `published` has each `{ TopicArn, Subject, Message }`. */
export async function snsServer(authorize = (_caller, _action, _resource) => true) {
  const published = [];
  const endpoint = await listen(async (request, body, response) => {
    const input = Object.fromEntries(new URLSearchParams(body));
    const isAllowed = await authorize(callerOf(request), "sns:Publish", input.TopicArn);
    if (!isAllowed || !/^[ -~]{1,99}$/.test(input.Subject)) {
      return response.writeHead(400).end("<ErrorResponse><Error><Code>InvalidParameter</Code></Error></ErrorResponse>");
    }
    published.push(input);
    response.end("<PublishResponse><PublishResult><MessageId>1</MessageId></PublishResult></PublishResponse>");
  });
  return { endpoint, published };
}

/** Gives the cloud `logs`, `secrets` and `sns`. */
export async function addServices(cloud) {
  const authorize = (...call) => cloud.iam.allows(...call);
  cloud.logs = Object.assign(await logsServer(), { authorize, now: () => Date.now() + cloud.aheadMs });
  cloud.secrets = Object.assign(await new SecretsServer().start(), { authorize });
  cloud.sns = await snsServer(authorize);
  for (const { ref } of cloud.template.all("AWS::Logs::LogGroup")) cloud.logs.addGroup(ref);
  Object.assign(cloud.env, {
    AWS_ENDPOINT_URL_CLOUDWATCH_LOGS: cloud.logs.endpoint,
    AWS_ENDPOINT_URL_SECRETS_MANAGER: cloud.secrets.endpoint,
    AWS_ENDPOINT_URL_SNS: cloud.sns.endpoint,
  });
}
