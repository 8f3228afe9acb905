uicc0:
  imsi: 001010000000001
  key: 465b5ce8b199b49faa5f0a2ee238a6bc
  opc: cd63cb71954a9f4e48a5994e37a02baf
  dnn: oai
