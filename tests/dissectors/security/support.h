#pragma once

#include <algorithm>
#include <initializer_list>

#include "dissectors/security/key_ring.h"
#include "dissectors/security/primitives.h"

namespace sigverdict {

inline Bytes hex(std::string_view digits) { return from_hex(digits).value(); }
inline AesBlock block(std::string_view digits) { return to_block(hex(digits)); }

inline Bytes join(std::initializer_list<ByteView> parts) {
  Bytes whole;
  for (const ByteView part : parts) whole.insert(whole.end(), part.begin(), part.end());
  return whole;
}

/// Test sets 1 and 2 of TS 35.208. The AUTN is put together from their SQN, f5, AMF and f1.
struct MilenageSet {
  const char* k;
  const char* op;
  const char* opc;
  const char* rand;
  const char* autn;
  const char* ck;
  const char* ik;

  Credentials credentials() const { return {AkaAlgorithm::milenage, block(k), block(opc)}; }
  Challenge challenge() const { return {block(rand), block(autn)}; }
  SessionKeys keys() const { return {block(ck), block(ik)}; }
};

inline constexpr MilenageSet set_1{"465b5ce8b199b49faa5f0a2ee238a6bc", "cdc202d5123e20f62b6d676ac72cb318",
                                   "cd63cb71954a9f4e48a5994e37a02baf", "23553cbe9637a89d218ae64dae47bf35",
                                   "55f328b43577b9b94a9ffac354dfafb3", "b40ba9a3c58b2a05bbf0d987b21bf8cb",
                                   "f769bcd751044604127672711c6d3441"};
inline constexpr MilenageSet set_2{"0396eb317b6d1c36f19c1c84cd6ffd16", "ff53bade17df5d4e793073ce9d7579fa",
                                   "53c15671c60a4b731c55b4a441c0bde2", "c00d603103dcee52c4478119494202e8",
                                   "39f96cd9800faf175df5b31807e258b0", "58c433ff7a7082acd424220f2b67c556",
                                   "21a8c1f929702adb3e738488b9f5c5da"};

}  // namespace sigverdict
