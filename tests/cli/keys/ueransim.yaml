# A test subscriber
supi: 'imsi-001010000000001'
mcc: '001'
mnc: '01'
homeNetworkPublicKeyId: 1
key: '465b5ce8b199b49faa5f0a2ee238a6bc'
op: cdc202d5123e20f62b6d676ac72cb318  # Without quotes
opType: 'OP'
gnbSearchList:
  - 192.0.2.1
sessions:
  - type: 'IPv4'
    slice: {sst: 1}
