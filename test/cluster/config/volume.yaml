---
apiVersion: v1
kind: PersistentVolume
metadata: {name: host-@N@}
spec:
  storageClassName: host
  capacity: {storage: 100Gi}
  accessModes: [ReadWriteOnce]
  hostPath: {path: "@DIR@/volumes/@N@"}
