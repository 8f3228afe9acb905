#pragma once

#include <cstdint>

namespace sigverdict {

enum Port : std::uint16_t {
  https_port = 443,
  gtp_port = 2152,
  ipsec_nat_port = 4500,
  gsmtap_port = 4729,
  vxlan_port = 4789,
  rls_port = 4997,
  sip_port = 5060,
  sip_tls_port = 5061,
  geneve_port = 6081,
  mpls_port = 6635,
  linux_vxlan_port = 8472,
  sctp_tunnel_port = 9899,
  scat_ip_port = 47290,
  qcsuper_nr_port = 47928,
};

}  // namespace sigverdict
