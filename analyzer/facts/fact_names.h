#pragma once

#include "model/layers.h"

namespace sigverdict {

struct EndpointNames {
  const FieldSpec& group;
  const FieldSpec& ip = group["ip"];
  const FieldSpec& port = group["port"];
};

struct DialogNames {
  const FieldSpec& group;
  const FieldSpec& emergency = group["emergency"];
  const FieldSpec& call_id = group["call_id"];
  const FieldSpec& local_uri = group["local_uri"];
  const FieldSpec& local_tag = group["local_tag"];
  const FieldSpec& local_via = group["local_via"];
  const FieldSpec& local_cseq = group["local_cseq"];
  const FieldSpec& remote_uri = group["remote_uri"];
  const FieldSpec& remote_tag = group["remote_tag"];
  const FieldSpec& remote_target = group["remote_target"];
  const FieldSpec& route = group["route"];
  const FieldSpec& secured = group["secured"];
};

/// The fields that this stage fills, looked up once.
struct FactNames : KnownStrata {
  const FieldSpec& ue = all.facts;
  const FieldSpec& imsi = ue["imsi"];
  const FieldSpec& rat = ue["rat"];
  const FieldSpec& cell = ue["cell"];
  const FieldSpec& sib1 = ue["sib1"];
  const FieldSpec& ims_emergency_support = sib1["ims_emergency_support"];
  const FieldSpec& ksi = ue["ksi"];
  const FieldSpec& ciphering = ue["ciphering"];
  const FieldSpec& session = ue["session"];
  const FieldSpec& session_id = session["id"];
  const FieldSpec& session_emergency = session["emergency"];
  const FieldSpec& session_address = session["address"];
  const FieldSpec& session_dnn = session["dnn"];
  const FieldSpec& all_sessions_known = ue["all_sessions_known"];
  const FieldSpec& bearer = ue["bearer"];
  const FieldSpec& pti = ue["pti"];
  const FieldSpec& ims_registered = ue["ims_registered"];
  const FieldSpec& emergency_call = ue["emergency_call"];
  const FieldSpec& call = ue["call"];
  const FieldSpec& carried_data = ue["carried_data"];
  const FieldSpec& drb = ue["drb"];
  const FieldSpec& drb_id = drb["id"];
  const FieldSpec& drb_session = drb["session"];
  const FieldSpec& drb_channel = drb["channel"];
  const FieldSpec& drb_mode = drb["mode"];
  const FieldSpec& drb_qfi = drb["qfi"];

  const FieldSpec& sip_fields = all.find_protocol("sip")->fields;
  const FieldSpec& sip_transport = sip_fields["transport"];
  const EndpointNames sip_source{sip_fields["source"]};
  const EndpointNames sip_destination{sip_fields["destination"]};
  const FieldSpec& sip_session = sip_fields["session"];
  const FieldSpec& sip_challenged = sip_fields["challenged"];
  const DialogNames sip_dialog{sip_fields["dialog"]};
  const FieldSpec& sip_registration = sip_fields["registration"];
};

}  // namespace sigverdict
