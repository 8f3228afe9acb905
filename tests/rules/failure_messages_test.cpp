// No message that reports a failure goes unmentioned.
#include <gmock/gmock.h>

#include <regex>

#include "dissectors/wireshark/library.h"
#include "model/strings.h"
#include "reports/reports.h"
#include "tests/support/script.h"

namespace sigverdict::test {
namespace {

using testing::HasSubstr;

// By its name, so that a message which a table forgets in its group Failure is still found.
bool reports_a_failure(const MessageKind& kind) {
  static const std::regex failure("Reject|Failure|Error|Refuse|NonDelivery|Abort|Reset$|Status$|^[456]\\d\\d$");
  const auto group = kind.protocol->groups.find("Failure");
  const bool is_listed = group != kind.protocol->groups.end() && std::ranges::count(group->second, &kind) > 0;
  return std::regex_search(kind.name, failure) || (is_listed && !is_digit(kind.name[0]));
}

std::string one_line(const std::string& text) { return std::regex_replace(text, std::regex("\\s+"), " "); }

std::string console(const std::string& script, const std::vector<std::string>& named = {}) {
  RunList judged = judge_with(shipped_rules(), "sees nas rrc ran sip cs\nlink 1\n" + script, {}, named);
  return one_line(console_report({.runs = std::move(judged.runs), .findings = std::move(judged.findings)}, {}));
}

const std::string sip_fields = " call_id=a cseq.number=1 cseq.method=INVITE";

// A run of each family is open, and may take the message, stop at it, or let it pass.
const std::string busy =
    "0 --> 5gmm.RegistrationRequest\n0 --> 5gmm.ULNASTransport / 5gsm.PDUSessionEstablishmentRequest session_id=1\n"
    "0 --> emm.AttachRequest\n0 --> ngap.HandoverRequired\n0 --> s1ap.PathSwitchRequest\n0 --> nr.RRCResumeRequest\n"
    "0 --> sip.INVITE" +
    sip_fields + '\n';

TEST(FailureMessages, when_one_comes_alone_or_among_open_runs_then_the_report_tells_of_it) {
  std::size_t tried = 0;
  for (const Protocol& protocol : vocabulary().protocols) {
    for (const MessageKind& kind : protocol.kinds) {
      if (!reports_a_failure(kind)) continue;
      const bool is_sip = protocol.name == "sip";
      const std::string message = std::string(kind.direction == Direction::uplink ? " --> " : " <-- ") +
                                  kind.full_name() + (is_sip ? " status=" + kind.name + sip_fields : "") + '\n';
      const std::string told = is_sip ? ' ' + kind.words : kind.words;
      EXPECT_THAT(console("1" + message), HasSubstr(told)) << kind.full_name();
      EXPECT_THAT(console("1" + message, {"24.301/detach"}), HasSubstr(told)) << kind.full_name() << " with --test";
      EXPECT_THAT(console(busy + "1" + message + "900 end"), HasSubstr(told)) << kind.full_name() << " among runs";
      if (protocol.stratum->between_nodes) {
        EXPECT_THAT(console("ue 0\n1" + message), HasSubstr(told)) << kind.full_name() << " of no UE";
      }
      ++tried;
    }
  }
  EXPECT_GT(tried, 390U);
}

TEST(FailureMessages, when_an_answer_lists_a_failed_item_then_the_report_tells_its_cause) {
  const std::string session = " resource.id=5 resource.cause.radioNetwork=radio-resources-not-available";
  const std::string flow =
      " resource.id=5 resource.flow.qfi=2 resource.flow.cause.radioNetwork=radio-resources-not-available";
  const auto expect_told = [](const std::string& name, const std::string& fields) {
    const std::string arrow = vocabulary().kind(name).direction == Direction::uplink ? "1 --> " : "1 <-- ";
    for (const std::string& before : {std::string(), busy})
      EXPECT_THAT(console(before + arrow + name + fields), HasSubstr("resources-")) << name << fields;
  };
  for (const std::string name :
       {"InitialContextSetupResponse", "PDUSessionResourceSetupResponse", "PDUSessionResourceModifyResponse",
        "PDUSessionResourceModifyConfirm", "PDUSessionResourceNotify", "HandoverRequestAcknowledge", "HandoverCommand",
        "PathSwitchRequest", "PathSwitchRequestAcknowledge", "Other"}) {
    expect_told("ngap." + name, session);
    expect_told("ngap." + name, flow);
  }
  for (const std::string name :
       {"InitialContextSetupResponse", "E-RABSetupResponse", "E-RABModifyResponse", "E-RABReleaseResponse",
        "E-RABReleaseIndication", "E-RABModificationConfirm", "HandoverRequestAcknowledge", "HandoverCommand",
        "PathSwitchRequestAcknowledge", "UEContextResumeRequest", "UEContextResumeResponse"})
    expect_told("s1ap." + name, session);
  for (const std::string name : {"UEContextSetupResponse", "UEContextModificationResponse"}) {
    for (const std::string item : {" failed.drb=1", " failed.srb=2", ""})
      expect_told("f1ap." + name, item + " failed.cause.radioNetwork=no-radio-resources-available");
  }
}

TEST(FailureMessages, when_a_message_is_a_failure_only_by_a_field_then_the_report_tells_of_it) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"<-- ngap.Other unsuccessful=1 procedure_code=77", "NGAP procedure 77 failed"},
      {"<-- s1ap.Other unsuccessful=1 procedure_code=77", "S1AP procedure 77 failed"},
      {"<-- f1ap.Other unsuccessful=1 procedure_code=77", "F1AP procedure 77 failed"},
      {"<-- 5gmm.DLNASTransport cause=90", "payload was not forwarded"},
      {"<-- 5gmm.DeregistrationRequest cause=7", "5GS services not allowed"},
      {"<-- 5gsm.PDUSessionReleaseCommand session_id=1 cause=38", "network failure"},
      {"<-- esm.DeactivateEPSBearerContextRequest bearer_id=6 cause=38", "network failure"},
      {"--> ngap.UEContextReleaseRequest cause.misc=hardware-failure", "hardware-failure"},
      {"--> f1ap.UEContextReleaseRequest cause.radioNetwork=rl-failure-rlc", "rl-failure-rlc"},
      {"<-- sip.MESSAGE rp.type=error_from_network rp.cause=42", "congestion"},
      {"<-- cc.Disconnect cause=34", "#34"},
  };
  for (const auto& [message, told] : cases) EXPECT_THAT(console("1 " + message), HasSubstr(told)) << message;
}

}  // namespace
}  // namespace sigverdict::test
