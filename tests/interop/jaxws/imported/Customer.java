import java.math.BigDecimal;
import java.util.Arrays;
import javax.xml.datatype.DatatypeFactory;
import store.*;

/** Calls each port of the client that wsimport made, and prints what comes back. */
public class Customer {
    public static void main(String[] arguments) throws Exception {
        StoreService service = new StoreService();
        use(service.getStoreSoap());
        use(service.getStoreSoap12());
    }

    static Order order(String name) throws Exception {
        Item item = new Item();
        item.setName(name);
        Order order = new Order();
        order.getItems().add(item);
        order.setColour(Colour.SKY_BLUE);
        order.setPrice(new BigDecimal("0.10"));
        order.setWeight(1.5);
        order.setIsPaid(true);
        order.setDate(DatatypeFactory.newInstance().newXMLGregorianCalendar("2030-01-31"));
        return order;
    }

    static void use(StorePortType store) throws Exception {
        Gift gift = new Gift();
        gift.setName("mug");
        gift.setCard("hi");
        Order order = order("box");
        order.getItems().get(0).getParts().add(gift);
        order.setSize(Size.LARGE);
        order.setLabel(new byte[] {0, -1});
        order.getMarks().addAll(Arrays.asList(1L, null));
        order.setNote(new ObjectFactory().createOrderNote(null));
        order.setTakes(DatatypeFactory.newInstance().newDuration("PT26H"));
        order.setPrevious(order("tea"));

        Order back = store.order(order).getOrder();
        Gift part = (Gift) back.getItems().get(0).getParts().get(0);
        say(part.getCard(), part.getCount(), back.getColour(), back.getSize(), back.getPrice());
        say(back.getDate(), Arrays.toString(back.getLabel()), back.getMarks(), back.getTakes());
        say(back.getNote().isNil(), back.getPrevious().getNote().getValue(), back.getPlaced());
        say(store.countUp(4, null));
        store.ping();
        store.notify("news");
        try {
            store.order(order("coffee"));
        } catch (SoldOut_Exception fault) {
            say(fault.getMessage().startsWith("only 3 left"), fault.getFaultInfo().getLeft());
        }
        try {
            store.order(order("late"));
        } catch (Closed_Exception fault) {
            say(fault.getFaultInfo().getUntil());
        }
    }

    static void say(Object... things) {
        System.out.println(Arrays.toString(things));
    }
}
