import java.util.List;
import java.util.Map;
import javax.xml.transform.Source;
import javax.xml.ws.Service;
import javax.xml.ws.ServiceMode;
import javax.xml.ws.WebServiceProvider;
import org.apache.cxf.BusFactory;
import org.apache.cxf.message.Message;
import org.apache.cxf.phase.PhaseInterceptorChain;
import org.apache.cxf.sts.StaticSTSProperties;
import org.apache.cxf.sts.cache.DefaultInMemoryTokenStore;
import org.apache.cxf.sts.claims.ClaimsManager;
import org.apache.cxf.sts.claims.StaticClaimsHandler;
import org.apache.cxf.sts.operation.AbstractOperation;
import org.apache.cxf.sts.operation.TokenCancelOperation;
import org.apache.cxf.sts.operation.TokenIssueOperation;
import org.apache.cxf.sts.operation.TokenRenewOperation;
import org.apache.cxf.sts.operation.TokenValidateOperation;
import org.apache.cxf.sts.service.StaticService;
import org.apache.cxf.sts.token.canceller.SCTCanceller;
import org.apache.cxf.sts.token.delegation.HOKDelegationHandler;
import org.apache.cxf.sts.token.delegation.UsernameTokenDelegationHandler;
import org.apache.cxf.sts.token.provider.DefaultConditionsProvider;
import org.apache.cxf.sts.token.provider.SAMLTokenProvider;
import org.apache.cxf.sts.token.provider.SCTProvider;
import org.apache.cxf.sts.token.renewer.SAMLTokenRenewer;
import org.apache.cxf.sts.token.validator.SAMLTokenValidator;
import org.apache.cxf.sts.token.validator.SCTValidator;
import org.apache.cxf.sts.token.validator.UsernameTokenValidator;
import org.apache.cxf.ws.security.sts.provider.SecurityTokenServiceProvider;

/** CXF's STS, which issues SAML assertions and security context tokens for any AppliesTo. */
@WebServiceProvider
@ServiceMode(Service.Mode.PAYLOAD)
public class TokenService extends SecurityTokenServiceProvider {
    record Settings(
            String issuer,
            String relyingParty,
            int lifetime,
            boolean encryptToken,
            boolean renewWithoutProof,
            Map<String, String> claims) {}

    private final Journal journal;

    TokenService(Journal journal, Party party, Settings settings) throws Exception {
        this.journal = journal;
        var issue = new TokenIssueOperation();
        var validate = new TokenValidateOperation();
        var renew = new TokenRenewOperation();
        var cancel = new TokenCancelOperation();
        var conditions = new DefaultConditionsProvider();
        conditions.setLifetime(settings.lifetime());
        var saml = new SAMLTokenProvider();
        saml.setConditionsProvider(conditions);
        var renewer = new SAMLTokenRenewer();
        renewer.setConditionsProvider(conditions);
        renewer.setVerifyProofOfPossession(!settings.renewWithoutProof());
        var anyService = new StaticService();
        anyService.setEndpoints(List.of(".*"));
        var store = new DefaultInMemoryTokenStore(BusFactory.getThreadDefaultBus());
        StaticSTSProperties properties = properties(party, settings);

        for (AbstractOperation operation : List.of(issue, validate, renew, cancel)) {
            operation.setStsProperties(properties);
            operation.setServices(List.of(anyService));
            operation.setTokenStore(store);
            operation.setEncryptIssuedToken(settings.encryptToken());
            operation.setClaimsManager(claims(settings.claims()));
            operation.setTokenProviders(List.of(saml, new SCTProvider()));
            operation.setTokenValidators(
                    List.of(new SAMLTokenValidator(), new SCTValidator(), new UsernameTokenValidator()));
            operation.setDelegationHandlers(
                    List.of(new HOKDelegationHandler(), new UsernameTokenDelegationHandler()));
        }
        renew.setTokenRenewers(List.of(renewer));
        var canceller = new SCTCanceller();
        canceller.setVerifyProofOfPossession(!settings.renewWithoutProof());
        cancel.setTokenCancellers(List.of(canceller));
        setIssueOperation(issue);
        setValidateOperation(validate);
        setRenewOperation(renew);
        setCancelOperation(cancel);
    }

    private static StaticSTSProperties properties(Party party, Settings settings) throws Exception {
        var properties = new StaticSTSProperties();
        properties.setIssuer(settings.issuer());
        properties.setCallbackHandler(party);
        properties.setSignatureCrypto(party.crypto());
        properties.setSignatureUsername(Keys.OWN);
        properties.setEncryptionCrypto(Keys.crypto(party.key(), settings.relyingParty(), List.of()));
        properties.setEncryptionUsername(Keys.PARTNER);
        return properties;
    }

    private static ClaimsManager claims(Map<String, String> values) {
        var handler = new StaticClaimsHandler();
        handler.setGlobalClaims(values);
        var manager = new ClaimsManager();
        manager.setClaimHandlers(List.of(handler));
        return manager;
    }

    @Override
    public Source invoke(Source body) {
        Message message = PhaseInterceptorChain.getCurrentMessage();
        Content request = Content.received(body, message);
        journal.handled(message, request);
        return super.invoke(request.source());
    }
}
