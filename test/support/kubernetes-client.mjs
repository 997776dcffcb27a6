// Prints the names of a cluster's namespaces, with the official Kubernetes client and the kubeconfig in KUBECONFIG.
import { CoreV1Api, KubeConfig } from '@kubernetes/client-node';

const config = new KubeConfig();
config.loadFromFile(process.env.KUBECONFIG);
const { items } = await config.makeApiClient(CoreV1Api).listNamespace();
console.log(items.map(({ metadata }) => metadata.name).join('\n'));
