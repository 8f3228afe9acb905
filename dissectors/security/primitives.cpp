#include "dissectors/security/primitives.h"

#include <gcrypt.h>

#include "model/error.h"

namespace sigverdict {
namespace {

void check(gcry_error_t error) {
  // A system in FIPS mode refuses some algorithms. Nothing in a capture can cause an error.
  if (error != 0) throw UserError(std::string("cannot decipher: libgcrypt reports: ") + gcry_strerror(error));
}

/// libwireshark uses libgcrypt too, and may have set it up already.
void initialise() {
  if (gcry_control(GCRYCTL_INITIALIZATION_FINISHED_P) != 0) return;
  gcry_check_version(nullptr);
  gcry_control(GCRYCTL_DISABLE_SECMEM, 0);
  gcry_control(GCRYCTL_INITIALIZATION_FINISHED, 0);
}

/// Handles are opened at first use and kept, since opening one costs more than a short message does.
template <int algorithm, int mode>
gcry_cipher_hd_t keyed_cipher(ByteView key) {
  static gcry_cipher_hd_t handle = nullptr;
  if (handle == nullptr) {
    initialise();
    check(gcry_cipher_open(&handle, algorithm, mode, 0));
    // CK is what it is, even if it makes a weak DES key.
    check(gcry_cipher_ctl(handle, GCRYCTL_SET_ALLOW_WEAK_KEY, nullptr, 1));
  }
  const gcry_error_t error = gcry_cipher_setkey(handle, key.data(), key.size());
  if (gcry_err_code(error) != GPG_ERR_WEAK_KEY) check(error);
  return handle;
}

template <int algorithm>
Key256 authenticate(ByteView key, ByteView prefix, ByteView data) {
  static gcry_mac_hd_t handle = nullptr;
  if (handle == nullptr) {
    initialise();
    check(gcry_mac_open(&handle, algorithm, 0, nullptr));
  }
  check(gcry_mac_setkey(handle, key.data(), key.size()));
  check(gcry_mac_reset(handle));
  for (const ByteView part : {prefix, data}) {
    if (!part.empty()) check(gcry_mac_write(handle, part.data(), part.size()));
  }
  Key256 mac{};
  std::size_t length = gcry_mac_get_algo_maclen(algorithm);
  check(gcry_mac_read(handle, mac.data(), &length));
  return mac;
}

}  // namespace

AesBlock aes_encrypt(const Key128& key, const AesBlock& block) {
  AesBlock result{};
  gcry_cipher_hd_t handle = keyed_cipher<GCRY_CIPHER_AES128, GCRY_CIPHER_MODE_ECB>(key);
  check(gcry_cipher_encrypt(handle, result.data(), result.size(), block.data(), block.size()));
  return result;
}

Bytes aes_ctr(const Key128& key, const AesBlock& counter, ByteView data) {
  Bytes result(data.size());
  gcry_cipher_hd_t handle = keyed_cipher<GCRY_CIPHER_AES128, GCRY_CIPHER_MODE_CTR>(key);
  check(gcry_cipher_setctr(handle, counter.data(), counter.size()));
  check(gcry_cipher_encrypt(handle, result.data(), result.size(), data.data(), data.size()));
  return result;
}

AesBlock aes_cmac(const Key128& key, ByteView prefix, ByteView data) {
  return to_block(authenticate<GCRY_MAC_CMAC_AES>(key, prefix, data));
}

Bytes cbc_decrypt(BlockCipher cipher, ByteView key, ByteView iv, ByteView data) {
  Bytes result(data.size());
  gcry_cipher_hd_t handle = cipher == BlockCipher::aes128 ? keyed_cipher<GCRY_CIPHER_AES128, GCRY_CIPHER_MODE_CBC>(key)
                                                          : keyed_cipher<GCRY_CIPHER_3DES, GCRY_CIPHER_MODE_CBC>(key);
  check(gcry_cipher_setiv(handle, iv.data(), iv.size()));
  check(gcry_cipher_decrypt(handle, result.data(), result.size(), data.data(), data.size()));
  return result;
}

std::optional<Bytes> gcm_decrypt(const Key128& key, ByteView nonce, ByteView associated, ByteView data, ByteView tag) {
  Bytes result(data.size());
  gcry_cipher_hd_t handle = keyed_cipher<GCRY_CIPHER_AES128, GCRY_CIPHER_MODE_GCM>(key);
  check(gcry_cipher_reset(handle));
  check(gcry_cipher_setiv(handle, nonce.data(), nonce.size()));
  check(gcry_cipher_authenticate(handle, associated.data(), associated.size()));
  check(gcry_cipher_decrypt(handle, result.data(), result.size(), data.data(), data.size()));
  if (gcry_cipher_checktag(handle, tag.data(), tag.size()) != 0) return std::nullopt;
  return result;
}

Key256 hmac(Hash hash, ByteView key, ByteView data) {
  if (hash == Hash::md5) return authenticate<GCRY_MAC_HMAC_MD5>(key, {}, data);
  if (hash == Hash::sha1) return authenticate<GCRY_MAC_HMAC_SHA1>(key, {}, data);
  return authenticate<GCRY_MAC_HMAC_SHA256>(key, {}, data);
}

}  // namespace sigverdict
